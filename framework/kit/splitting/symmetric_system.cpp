#include "kit/splitting/symmetric_system.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCholesky>

#include "irls/base/error.hpp"
#include "linalg/lapack.hpp"

namespace irls::splitting {
namespace {

using SparseFactor =
    Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>, Eigen::Upper, Eigen::NaturalOrdering<int>>;

/// LAPACK makes two calls for each column of a narrow band, which then cost more than its sums.
constexpr Index narrow = 16;

/// L D Lᵀ in place, with the inverse of D in the first row. False if it is not positive definite.
bool factorise_narrow_band(RealMatrix& band) {
  const Index height = band.rows();
  for (Index j = 0; j < band.cols(); ++j) {
    double* const column = &band(0, j);
    if (!(column[0] > 0)) return false;
    const double inverse = column[0] = 1 / column[0];
    const Index reach = std::min(height, band.cols() - j);
    for (Index k = 1; k < reach; ++k) {
      const double factor = column[k] * inverse;
      for (Index i = k; i < reach; ++i) column[k * height + i - k] -= factor * column[i];
      column[k] = factor;
    }
  }
  return true;
}

void solve_narrow_band(const RealMatrix& factor, double* x) {
  const Index height = factor.rows();
  for (Index j = 0; j < factor.cols(); ++j) {
    const double value = x[j];
    for (Index k = 1; k < std::min(height, factor.cols() - j); ++k)
      x[j + k] -= factor(k, j) * value;
  }
  for (Index j = factor.cols(); j-- > 0;) {
    double value = x[j] * factor(0, j);
    for (Index k = std::min(height, factor.cols() - j); --k > 0;) value -= factor(k, j) * x[j + k];
    x[j] = value;
  }
}

}  // namespace

SparseOrdering::SparseOrdering(const Eigen::SparseMatrix<double>& pattern) {
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(pattern, order);
  places = order.inverse();
  Eigen::SparseMatrix<double> moved(pattern.rows(), pattern.cols());
  moved.selfadjointView<Eigen::Lower>() = pattern.selfadjointView<Eigen::Lower>().twistedBy(places);
  upper = moved.transpose();
  upper.coeffs().setZero();
  // Each entry of a row of the factor lies on a path up the elimination tree.
  std::vector<Index> parents(upper.cols(), -1);
  std::vector<Index> marks(upper.cols());
  std::vector<Index> counts(upper.cols());
  constexpr double hopeless = 1e11;
  for (Index k = 0; k < upper.cols() && products < hopeless; ++k) {
    marks[k] = k;
    for (Eigen::SparseMatrix<double>::InnerIterator it(upper, k); it; ++it) {
      for (Index i = it.index(); marks[i] != k; i = parents[i]) {
        if (parents[i] < 0) parents[i] = k;
        marks[i] = k;
        products += ++counts[i];
        ++entries;
      }
    }
  }
}

SymmetricSystem::SymmetricSystem(const Method& method, Index order)
    : kind_(method.kind), order_(order), ordering_(method.ordering) {
  if (ordering_) {
    upper_ = ordering_->upper;
  } else {
    lower_.setZero(is_dense() ? order : method.bandwidth + 1, order);
  }
}

double& SymmetricSystem::at(Index i, Index j) {
  if (!ordering_) return lower_(is_dense() ? i : i - j, j);
  const auto [row, col] =
      std::minmax(ordering_->places.indices()(i), ordering_->places.indices()(j));
  const int* const rows = upper_.innerIndexPtr();
  const int* const starts = upper_.outerIndexPtr();
  return upper_
      .valuePtr()[std::lower_bound(rows + starts[col], rows + starts[col + 1], row) - rows];
}

RealVector SymmetricSystem::diagonal() {
  return RealVector::NullaryExpr(order_, [&](Index j) { return at(j, j); });
}

void SymmetricSystem::add_outer(double weight, std::span<const int> places, const double* values) {
  for (std::size_t b = 0; b < places.size(); ++b) {
    const double factor = weight * values[b];
    if (ordering_) {
      for (std::size_t a = b; a < places.size(); ++a)
        at(places[a], places[b]) += factor * values[a];
      continue;
    }
    double* const column = &at(places[b], places[b]);
    for (std::size_t a = b; a < places.size(); ++a)
      column[places[a] - places[b]] += factor * values[a];
  }
}

void SymmetricSystem::add_diagonal(const RealVector& values) {
  for (Index j = 0; j < order_; ++j) at(j, j) += values(j);
}

void SymmetricSystem::pin(const RealVector& free) {
  const RealVector moved = ordering_ ? ordering_->places * free : free;
  for (Index j = 0; j < order_; ++j) {
    if (ordering_) {
      for (Eigen::SparseMatrix<double>::InnerIterator it(upper_, j); it; ++it)
        it.valueRef() *= moved(it.index()) * moved(j);
      continue;
    }
    const Index end = is_dense() ? order_ : std::min(order_, j + lower_.rows());
    for (Index i = j; i < end; ++i) at(i, j) *= free(i) * free(j);
  }
  add_diagonal(1 - free.array());
}

SymmetricSystem::Solver SymmetricSystem::try_factorising(double lift, RealVector* pivots) {
  for (Index j = 0; j < order_ && lift > 0; ++j)
    at(j, j) = at(j, j) == 0 ? 1 : at(j, j) * (1 + lift);
  if (ordering_) {
    const auto factor = std::make_shared<SparseFactor>(upper_);
    if (factor->info() != Eigen::Success || !(factor->vectorD().minCoeff() > 0)) return nullptr;
    if (pivots) *pivots = ordering_->places.inverse() * factor->vectorD();
    return [factor, ordering = ordering_](Eigen::Map<RealVector> b) {
      b = ordering->places.inverse() * factor->solve(RealVector(ordering->places * b));
    };
  }
  const auto factor = std::make_shared<RealMatrix>(lower_);
  if (is_dense()) {
    if (!lapack::potrf<double>(*factor)) return nullptr;
    if (pivots) *pivots = factor->diagonal().cwiseAbs2();
    return [factor](Eigen::Map<RealVector>&& b) { lapack::potrs<double>(*factor, b); };
  }
  if (factor->rows() > narrow) {
    if (!lapack::pbtrf(*factor)) return nullptr;
    if (pivots) *pivots = factor->row(0).cwiseAbs2();
    return [factor](Eigen::Map<RealVector>&& b) { lapack::pbtrs<double>(*factor, b); };
  }
  if (!factorise_narrow_band(*factor)) return nullptr;
  if (pivots) *pivots = factor->row(0).cwiseInverse();
  return [factor](Eigen::Map<RealVector>&& b) { solve_narrow_band(*factor, b.data()); };
}

SymmetricSystem::Solver SymmetricSystem::factorised() && {
  if (is_dense()) {
    return [factor = std::make_shared<Cholesky<double>>(std::move(lower_))](
               Eigen::Map<RealVector>&& b) { factor->solve_in_place(b); };
  }
  for (int power = 0; power < 14; ++power) {
    if (Solver solver = try_factorising(power == 0 ? 0 : 1e-16 * std::pow(10, power)))
      return solver;
  }
  throw Breakdown("a matrix that should be positive definite is not");
}

RealVector SymmetricSystem::relative_pivots(double lift) && {
  RealVector pivots;
  return try_factorising(lift, &pivots) ? pivots.cwiseQuotient(diagonal()) : RealVector();
}

}  // namespace irls::splitting
