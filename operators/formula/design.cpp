#include "design.hpp"

#include <mutex>
#include <numeric>

#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/map_forms.hpp"

namespace irls::formula {
namespace {

class Design final : public LinearOperator<double>,
                     public IsDesign,
                     public IsFormula,
                     public HasDenseForm<double>,
                     public HasSparseForm<double> {
 public:
  Design(DesignMatrix matrix, RealVector y, std::vector<Index> groups, bool standardises,
         std::shared_ptr<const NonlinearOperator> curve)
      : LinearOperator({matrix.cols(), 1}, std::move(y)),
        matrix_(std::move(matrix)),
        groups_(std::move(groups)),
        curve_(std::move(curve)) {
    auto [means, spreads] = matrix_.moments();
    if (!matrix_.has_intercept) spreads = (spreads.cwiseAbs2() + means.cwiseAbs2()).cwiseSqrt();
    units_ = (spreads.array() > 0)
                 .select(standardises ? RealVector(spreads.cwiseInverse())
                                      : RealVector::Ones(spreads.size()),
                         0);
    centres_ = left_ = RealVector::Zero(means.size());
    if (!matrix_.has_intercept) return;
    // The intercept is free, so sparse columns lose nothing by keeping their means.
    units_(0) = 1;
    centres_(matrix_.dense_places) = means(matrix_.dense_places);
    left_ = centres_;
    if (centres_.cwiseProduct((spreads.array() > 0).select(spreads.cwiseInverse(), 0).matrix())
            .cwiseAbs()
            .maxCoeff() > 100)
      centre_a_copy();
  }

  double flops() const override {
    return 25.0 * (matrix_.dense_rows().size() + size()) +
           (matrix_.sparse ? 30.0 * matrix_.sparse->nonZeros() : 0);
  }

  NormalEquations normal_equations(const RealVector& weights,
                                   const RealVector& residual) const override {
    const NormalEquations sums = matrix_.normal_equations(weights, residual, left_);
    return {units_.asDiagonal() * sums.gram * units_.asDiagonal(), units_.cwiseProduct(sums.pull)};
  }
  RealMatrix coefficients(const RealMatrix& unknowns) const override {
    return unscaled(unknowns, centres_);
  }
  const std::vector<Index>& groups() const override { return groups_; }
  std::shared_ptr<const NonlinearOperator> curve() const override { return curve_; }
  const FormulaFacts& facts() const override {
    static const FormulaFacts none;
    return curve_ ? curve_->as<IsFormula>()->facts() : none;
  }

  RealMatrix columns(std::span<const Index> unknowns) const override {
    RealMatrix all = matrix_.columns(unknowns);
    for (Index j = 0; j < all.cols(); ++j)
      all.col(j) = (all.col(j).array() - left_(unknowns[j])) * units_(unknowns[j]);
    return all;
  }

  /// Null unless most columns are sparse.
  std::shared_ptr<const SparseMatrix<double>> sparse_form(Shape /*input*/) const override {
    if (!matrix_.sparse ||
        8.0 * (matrix_.sparse->nonZeros() + matrix_.dense_rows().size() + size()) >
            1.0 * size() * matrix_.cols())
      return nullptr;
    const std::lock_guard lock(mutex_);
    if (sparse_) return sparse_;
    SparseMatrix<double>::Entries entries;
    const auto add = [&](Index k, Index j, double value) {
      entries.emplace_back(k, j, (value - left_(j)) * units_(j));
    };
    for (Index k = 0; k < size(); ++k) {
      if (matrix_.has_intercept) add(k, 0, 1);
      for (Index j = 0; j < std::ssize(matrix_.dense_places); ++j)
        add(k, matrix_.dense_places[j], matrix_.dense_rows()(j, k));
      for (SparseMatrix<double>::InnerIterator it(*matrix_.sparse, k); it; ++it)
        add(k, matrix_.sparse_places[it.index()], it.value());
    }
    return sparse_ = std::make_shared<SparseMatrix<double>>(Shape{size(), matrix_.cols()}, entries);
  }

 private:
  /// A mean that dwarfs its column's spread would cost digits in every product.
  void centre_a_copy() {
    auto copy = std::make_shared<Array>(*matrix_.dense);
    RealMatrix::Map(copy->values.real.data(), std::ssize(matrix_.dense_places), size()).colwise() -=
        RealVector(centres_(matrix_.dense_places));
    matrix_.dense = std::move(copy);
    left_.setZero();
  }

  RealMatrix unscaled(const RealMatrix& unknowns, const RealVector& centres) const {
    RealMatrix all = units_.asDiagonal() * unknowns;
    for (Index j = 0; j < all.cols(); ++j) all(0, j) -= centres.dot(all.col(j));
    return all;
  }

  /// The loss and the next step each ask for the values at an iterate.
  RealVector do_apply(const RealMatrix& x) const override {
    if (const std::lock_guard lock(mutex_); last_x_.size() > 0 && last_x_ == x) return last_values_;
    RealVector values = matrix_.times(unscaled(x, left_));
    const std::lock_guard lock(mutex_);
    last_x_ = x;
    last_values_ = values;
    return values;
  }

  RealMatrix do_adjoint(const RealVector& z) const override {
    return units_.cwiseProduct(matrix_.adjoint_times(z) - z.sum() * left_);
  }

  DesignMatrix matrix_;
  std::vector<Index> groups_;
  std::shared_ptr<const NonlinearOperator> curve_;
  RealVector units_;
  /// What is taken from each column, and the part of that which the matrix still has.
  RealVector centres_;
  RealVector left_;
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const SparseMatrix<double>> sparse_;
  mutable RealMatrix last_x_;
  mutable RealVector last_values_;
};

}  // namespace

std::shared_ptr<Component> design_operator(DesignMatrix matrix, RealVector y,
                                           std::vector<Index> groups, bool standardises,
                                           std::shared_ptr<const NonlinearOperator> curve) {
  return std::make_shared<Design>(std::move(matrix), std::move(y), std::move(groups), standardises,
                                  std::move(curve));
}

std::shared_ptr<Component> read_design(const Parameters& parameters) {
  if (!parameters.has("matrix") && !parameters.has("sparse"))
    parameters.reject("matrix", "give this, `sparse` or both");
  DesignMatrix matrix{.has_intercept = parameters.flag("intercept")};
  const auto append = [&](std::vector<Index>& places, Index count) {
    const Index first = matrix.cols();
    places.resize(count);
    std::iota(places.begin(), places.end(), first);
  };
  if (parameters.has("matrix")) {
    matrix.dense = parameters.array("matrix");
    if (matrix.dense->shape.size() != 2)
      parameters.reject("matrix",
                        "must have a row for each measurement, and a column for each coefficient");
    matrix.rows = matrix.dense->shape[0];
    append(matrix.dense_places, matrix.dense->shape[1]);
  }
  if (parameters.has("sparse")) {
    const auto given = parameters.sparse("sparse");
    if (matrix.dense && given->shape.rows != matrix.rows)
      parameters.reject("sparse", "must have as many rows as `matrix`");
    matrix.rows = given->shape.rows;
    matrix.sparse = std::make_shared<SparseMatrix<double>>(Observations{
        {given->shape.cols, matrix.rows}, {given->cells.col, given->cells.row}, given->values});
    append(matrix.sparse_places, given->shape.cols);
  }
  std::vector<Index> groups(matrix.cols());
  std::iota(groups.begin(), groups.end(), matrix.has_intercept ? -1 : 0);
  RealVector y = vector_parameter<double>(parameters, "measurements", matrix.rows,
                                          matrix.dense ? "matrix" : "sparse");
  return design_operator(std::move(matrix), std::move(y), std::move(groups),
                         parameters.flag("standardise"), nullptr);
}

}  // namespace irls::formula
