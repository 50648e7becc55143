#include "job/regression/regression.hpp"

#include "irls/base/stopwatch.hpp"
#include "irls/base/toml.hpp"
#include "irls/plugin/design.hpp"
#include "job/regression/errors.hpp"

namespace irls {
namespace {

/// The fit without the keys that only its data gives a meaning.
Value loss_table(Value fit) {
  for (const char* key : {"lambda", "noise", "trials", "offset", "firth"}) fit.erase(key);
  return fit;
}

StoredFormula formula_of(const Regression& regression, const Value& config) {
  const Value& table = config["operator"];
  StoredFormula formula{.model = table["model"].text(),
                        .sigma = table["sigma"].is_set() ? table["sigma"].text() : "",
                        .noise = regression.noise,
                        .degrees_of_freedom = regression.reference_freedom(),
                        .loss = regression.loss ? inline_toml(loss_table(config["fit"])) : ""};
  if (const auto* own = regression.op->as<IsFormula>()) {
    formula.model = own->facts().model;
    formula.is_linear = own->facts().is_linear;
    formula.coding = own->facts().coding;
  }
  for (const auto& [name, value] : regression.parameters) {
    formula.names.push_back(name);
    formula.values.push_back(value);
  }
  formula.covariance = stored_covariance(regression, formula);
  return formula;
}

void describe_squares(const Problem<double>& problem, const State<double>& state,
                      Regression& regression) {
  const NonlinearOperator& op = *regression.op;
  const RealVector residual = problem.op->residual(state.x());
  RealVector weights = subproblem(problem, state).slack().cwiseInverse();
  if (weights.size() != op.size()) weights.setOnes(op.size());
  weights /= weights.maxCoeff();
  estimate_errors(problem, state, residual, regression);
  const bool is_robust = problem.fit.type == Fit::Type::robust;
  const double far = 3 * regression.noise + 1e-9 * op.measurements().norm() / std::sqrt(op.size());
  for (Index k = 0; k < op.size(); ++k) {
    const double sigma = op.traits().sigma.size() > 0 ? op.traits().sigma(k) : 1;
    regression.points.push_back({op.row_of(k), sigma * op.measurements()(k), -sigma * residual(k),
                                 weights(k), is_robust && std::abs(residual(k)) > far});
  }
}

void describe_loss(const Problem<double>& problem, const State<double>& state, const Value& fit,
                   Regression& regression) {
  const Likelihood& likelihood = *problem.likelihood;
  const RealVector eta = likelihood.predictor(*problem.op, state.x());
  regression.family = fit["type"].text();
  if (const auto* link = fit["link"].get<std::string>())
    regression.family += fmt::format(", with the {} link", *link);
  if (likelihood.firth) regression.family += " and Firth's penalty";
  estimate_loss_errors(problem, state.x().dense(), eta, regression);
  if (!problem.terms.empty()) regression.figures["lambda"] = problem.fit.lambda;
  const RealVector means = likelihood.loss->means(eta);
  RealVector weights = likelihood.information(eta);
  weights /= std::max(weights.maxCoeff(), 1e-300);
  for (Index k = 0; k < eta.size(); ++k)
    regression.points.push_back(
        {regression.op->row_of(k), likelihood.y(k), likelihood.y(k) - means(k), weights(k)});
}

void warn_of_doubts(const Problem<double>& problem, Regression& fit, Summary& summary) {
  const auto* formula = fit.op->as<IsFormula>();
  // Estimates that run off to infinity have no errors.
  if (problem.likelihood && summary.status != Status::converged) fit.covariance = {};
  for (Index j = 0; j < fit.covariance.rows() && formula && formula->facts().is_linear; ++j) {
    if (std::isinf(fit.covariance(j, j)) && fit.parameters[j].second == 0)
      summary.warnings.push_back(fmt::format(
          "{} is left at 0, because the columns before it explain it", fit.parameters[j].first));
  }
  const RealVector& y = problem.op->measurements();
  if (fit.is_normal && !problem.likelihood->trials.isOnes(0) &&
      (y.array() - y.array().round()).abs().maxCoeff() > 1e-6)
    summary.warnings.emplace_back(
        "the response is taken for a count out of its trials, but it is not whole. Multiply a "
        "share by the trials");
  const auto dispersion = fit.figures.find("dispersion");
  const bool has_counts = problem.likelihood && problem.op->measurements().maxCoeff() > 1;
  if (has_counts && fit.is_normal && !fit.is_sandwich && dispersion != fit.figures.end() &&
      dispersion->second > 1.5 + 4 * std::sqrt(2.0 / fit.degrees_of_freedom)) {
    summary.warnings.push_back(fmt::format(
        "the data varies {:.3g} times as much as the family allows, so the standard errors are too "
        "small. Set `errors` to sandwich, or for counts use the negative-binomial family",
        dispersion->second));
  }
}

}  // namespace

std::vector<double> stored_covariance(const Regression& regression, const StoredFormula& formula) {
  RealMatrix covariance = regression.covariance;
  // What is redundant or a threshold adds nothing to the error of a prediction.
  for (Index j = 0; j < covariance.rows(); ++j) {
    if (std::isinf(covariance(j, j)) &&
        (!regression.op->has_slope(j) || (formula.is_linear && formula.values[j] == 0))) {
      covariance.row(j).setZero();
      covariance.col(j).setZero();
    }
  }
  if (!covariance.allFinite()) return {};
  return {covariance.data(), covariance.data() + covariance.size()};
}

void require_finite_start(const NonlinearOperator& op) {
  const RealVector values = op.apply(op.start());
  for (Index k = 0; k < values.size(); ++k) {
    if (!std::isfinite(values(k))) {
      throw Error(
          "the model is not finite at the start: it is {} in row {} of the data. Change `start`",
          std::isnan(values(k)) ? "undefined" : "infinite", op.row_of(k));
    }
  }
}

Regression describe_regression(const Problem<double>& problem, const State<double>& state,
                               Summary& summary, const Value& config) {
  const Stopwatch clock;
  const auto* design = problem.op->as<IsDesign>();
  Regression regression{
      .op =
          design ? design->curve() : std::dynamic_pointer_cast<const NonlinearOperator>(problem.op),
      .is_sandwich = config["errors"].is_set() && config["errors"].text() == "sandwich"};
  const NonlinearOperator& op = *regression.op;
  const RealVector x = design ? design->coefficients(state.x().dense()) : state.x().dense();
  for (Index j = 0; j < x.size(); ++j)
    regression.parameters.emplace_back(op.parameter_name(j), x(j));
  regression.points.reserve(op.size());
  if (problem.likelihood) {
    describe_loss(problem, state, config["fit"], regression);
  } else {
    describe_squares(problem, state, regression);
  }
  warn_of_doubts(problem, regression, summary);
  if (op.as<IsCurve>() && config["operator"]["model"].get<std::string>())
    regression.formula = formula_of(regression, config);
  summary.seconds += clock.seconds();
  return regression;
}

}  // namespace irls
