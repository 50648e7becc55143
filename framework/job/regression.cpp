#include "job/regression.hpp"

#include "engine/multi_start.hpp"
#include "io/table/cell.hpp"

namespace irls {

void require_finite_start(const NonlinearOperator& op) {
  const RealVector values = op.apply(op.start());
  for (Index k = 0; k < values.size(); ++k) {
    if (!std::isfinite(values(k))) {
      throw Error(
          "the model is not finite at the start: it is {} in row {} of the data. Change 'start'",
          std::isnan(values(k)) ? "undefined" : "infinite", op.row_of(k));
    }
  }
}

Regression describe_regression(const Problem<double>& problem, const State<double>& state,
                               Summary& summary) {
  const auto& op = *problem.op->as<NonlinearOperator>();
  const RealVector x = state.x().dense();
  const RealVector residual = op.residual(state.x());
  RealVector weights = subproblem(problem, state).slack().cwiseInverse();
  if (weights.size() != op.size()) weights.setOnes(op.size());
  weights /= weights.maxCoeff();

  Regression regression;
  for (Index j = 0; j < x.size(); ++j)
    regression.parameters.emplace_back(op.parameter_name(j), x(j));
  for (Index k = 0; k < op.size(); ++k)
    regression.points.push_back({op.row_of(k), op.measurements()(k), -residual(k), weights(k)});
  summary.diagnostics["objective"] = misfit(problem, state.x());
  return regression;
}

std::string Regression::parameters_csv() const {
  std::string csv = "parameter,value\n";
  for (const auto& [name, value] : parameters)
    csv += fmt::format("{},{}\n", files::csv_text(name), value);
  return csv;
}

std::string Regression::points_csv() const {
  std::string csv = "row,observed,fitted,residual,weight\n";
  for (const auto& [row, observed, residual, weight] : points) {
    csv += fmt::format("{},{},{},{},{}\n", row, observed, observed - residual, residual, weight);
  }
  return csv;
}

}  // namespace irls
