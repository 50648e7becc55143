// A linear formula as a function of its coefficients, which is how robust fits and bounds take it.
#include <numeric>

#include "design.hpp"
#include "irls/kit/mm_estimate.hpp"
#include "irls/kit/normal_matrix.hpp"
#include "irls/kit/start_search.hpp"
#include "linear_model.hpp"

namespace irls::formula {
namespace {

class LinearCurve final : public NonlinearOperator,
                          public SumsNormalEquations,
                          public IsCurve,
                          public IsFormula {
 public:
  LinearCurve(LinearModel model, RealVector start)
      : NonlinearOperator(std::move(start), std::move(model.y), std::move(model.traits)),
        model_(std::move(model)) {
    if (model_.matrix.dense_places.size() == 1 && !model_.matrix.sparse &&
        model_.facts.offsets.size() == 0)
      predictors_ = model_.matrix.dense_rows().transpose();
  }

  std::string parameter_name(Index j) const override { return model_.names[j]; }
  Index row_of(Index k) const override { return model_.rows.empty() ? k + 1 : model_.rows[k]; }
  Names warnings() const override { return model_.warnings; }
  const FormulaFacts& facts() const override { return model_.facts; }
  bool has_slope(Index j) const override {
    return !std::ranges::binary_search(model_.redundant, j);
  }

  /// It counts as a curve of one column, or of none.
  Names predictor_names() const override {
    return predictors_.size() > 0 ? Names{model_.names.back()} : Names();
  }
  const RealMatrix& predictors() const override { return predictors_; }
  std::unique_ptr<NonlinearOperator> at(RealMatrix predictors) const override {
    RealMatrix rows = RealMatrix::Ones(predictors.rows(), start().size());
    rows.rightCols(predictors.cols()) = predictors;
    return std::make_unique<LinearCurve>(
        LinearModel{{RealVector::Zero(rows.rows())}, DesignMatrix::of(rows), model_.names},
        start());
  }

  RealMatrix normal_equations(const RealVector& x, const RealVector& roots) const override {
    const Index n = x.size();
    RealVector weights =
        roots.size() > 0 ? RealVector(roots.cwiseAbs2()) : RealVector::Ones(size());
    RealVector residual = apply(x) - measurements();
    if (const RealVector& sigma = traits().sigma; sigma.size() > 0) {
      weights.array() /= sigma.array().square();
      residual.array() *= sigma.array();
    }
    const NormalEquations sums =
        model_.matrix.normal_equations(weights, residual, RealVector::Zero(n));
    RealMatrix all(n + 1, n + 1);
    all << sums.gram, sums.pull, sums.pull.transpose(), weights.dot(residual.cwiseAbs2());
    for (const Index j : model_.redundant) {
      all.row(j).setZero();
      all.col(j).setZero();
    }
    return all;
  }

 private:
  RealVector do_apply(const RealMatrix& x) const override {
    RealVector used = x;
    used(model_.redundant).setZero();
    RealVector values = model_.matrix.times(used);
    if (model_.facts.offsets.size() > 0) values += model_.facts.offsets;
    return traits().sigma.size() > 0 ? RealVector(values.cwiseQuotient(traits().sigma)) : values;
  }

  RealMatrix do_jacobian(const RealVector& x) const override {
    std::vector<Index> all(x.size());
    std::iota(all.begin(), all.end(), 0);
    RealMatrix columns = model_.matrix.columns(all);
    for (const Index j : model_.redundant) columns.col(j).setZero();
    if (traits().sigma.size() > 0) columns.array().colwise() /= traits().sigma.array();
    return columns;
  }

  LinearModel model_;
  RealMatrix predictors_;
};

/// It also finds the columns that are redundant.
RealVector linear_start(const Parameters& parameters, LinearModel& model) {
  const DesignMatrix& matrix = model.matrix;
  const RealVector sigma =
      model.traits.sigma.size() > 0 ? model.traits.sigma : RealVector::Ones(matrix.rows);
  RealVector y = linked_response(parameters, model).cwiseProduct(sigma);
  if (model.facts.offsets.size() > 0) y -= model.facts.offsets;
  const Outliers outliers = outliers_named(parameters.text("outliers"));
  RealVector centres = RealVector::Zero(matrix.cols());
  if (matrix.has_intercept)
    centres(matrix.dense_places) = matrix.moments().first(matrix.dense_places);
  const NormalEquations sums =
      matrix.normal_equations(sigma.cwiseAbs2().cwiseInverse(), y, centres);
  const GramFactor factor(sums.gram);
  if (matrix.rows >= matrix.cols() && model.traits.low.size() == 0)
    model.redundant = factor.dropped;
  if (outliers == Outliers::none || outliers == Outliers::some ||
      matrix.cols() > most_columns_for_mm_estimate) {
    RealVector x = factor.solve(sums.pull);
    x(0) -= centres.dot(x);
    return x;
  }
  const std::vector<Index> kept = rows_for_start(y, matrix.cols(), outliers);
  const RealVector factors = sigma(kept).cwiseInverse();
  RealMatrix rows = factors.asDiagonal() * matrix.some_rows(kept);
  for (const Index j : model.redundant) rows.col(j).setZero();
  y = factors.cwiseProduct(y(kept)).eval();
  if (outliers == Outliers::leverage) return mm_estimate(rows, y);
  return find_start(LinearCurve({{y}, DesignMatrix::of(rows), model.names},
                                RealVector::Constant(rows.cols(), NAN)),
                    {}, outliers);
}

}  // namespace

std::shared_ptr<Component> linear_operator(const Parameters& parameters, LinearModel model) {
  RealVector start = read_start(parameters, model.names, model.traits);
  const bool is_matrix = parameters.flag("as_design") && model.traits.low.size() == 0;
  if (start.hasNaN()) {
    const RealVector found =
        is_matrix ? RealVector::Zero(start.size()) : linear_start(parameters, model);
    start = model.traits.within_bounds(
        start.array().isNaN().select(found.array().isNaN().select(0, found), start));
  }
  start(model.redundant).setZero();
  DesignMatrix matrix = model.matrix;
  std::vector<Index> groups = model.groups;
  if (model.matrix.rows < matrix.cols() && !is_matrix && !parameters.has("start"))
    model.warnings.push_back(
        fmt::format("{} rows cannot determine {} parameters", matrix.rows, matrix.cols()));
  auto curve = std::make_shared<LinearCurve>(std::move(model), std::move(start));
  if (!is_matrix) return curve;
  return design_operator(std::move(matrix), curve->measurements(), std::move(groups), true, curve);
}

}  // namespace irls::formula
