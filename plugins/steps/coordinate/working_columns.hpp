// The columns of the operator for a working set of unknowns, and the pull A*(y − A x) on those.
// Both classes have the same functions, in which k counts through the working set.
#pragma once

#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/sparse.hpp"

namespace irls::coordinate {

/// It keeps the residual.
template <Scalar S>
class SparseColumns {
 public:
  SparseColumns(const LinearOperator<S>& op, const SparseMatrix<S>& matrix)
      : op_(op), matrix_(matrix), sums_(RealVector::Zero(op.size())) {}

  void move_to(const Vector<S>& x) { residual = op_.measurements() - matrix_.times(x); }

  /// Of all the unknowns, at the x of the last move_to().
  Vector<S> all_pulls() const { return matrix_.adjoint_times(residual); }

  void choose(std::vector<Index> unknowns) { unknowns_ = std::move(unknowns); }

  S pull(Index k) const {
    S sum{};
    for (Column it(matrix_, unknowns_[k]); it; ++it)
      sum += Eigen::numext::conj(it.value()) * residual(it.index());
    return sum;
  }

  void move(Index k, S change) {
    for (Column it(matrix_, unknowns_[k]); it; ++it) residual(it.index()) -= it.value() * change;
  }

  /// The Gram matrix times p.
  Vector<S> product(const Vector<S>& p) const {
    Vector<S> image = Vector<S>::Zero(residual.size());
    for (Index k = 0; k < p.size(); ++k) {
      for (Column it(matrix_, unknowns_[k]); it && p(k) != S{}; ++it)
        image(it.index()) += it.value() * p(k);
    }
    return Vector<S>::NullaryExpr(p.size(),
                                  [&](Index k) { return matrix_.col(unknowns_[k]).dot(image); });
  }

  /// Gershgorin's bound on the eigenvalues of the Gram matrix of a run of columns.
  double curvature(Index first, Index count) {
    if (count == 1) return matrix_.col(unknowns_[first]).squaredNorm();
    const auto for_each_entry = [&](const auto& visit) {
      for (Index k = 0; k < count; ++k) {
        for (Column it(matrix_, unknowns_[first + k]); it; ++it)
          visit(k, sums_(it.index()), std::abs(it.value()));
      }
    };
    RealVector bounds = RealVector::Zero(count);
    for_each_entry([](Index /*k*/, double& sum, double size) { sum += size; });
    for_each_entry([&](Index k, double& sum, double size) { bounds(k) += sum * size; });
    for_each_entry([](Index /*k*/, double& sum, double /*size*/) { sum = 0; });
    return bounds.maxCoeff();
  }

  Vector<S> residual;

 private:
  using Column = typename SparseMatrix<S>::InnerIterator;

  const LinearOperator<S>& op_;
  const SparseMatrix<S>& matrix_;
  std::vector<Index> unknowns_;
  /// Zeros, between calls.
  RealVector sums_;
};

/// It keeps the Gram matrix and the pulls, so that a move takes no pass over the measurements. New
/// weights would need a new Gram matrix, so under those a wide set keeps the residual instead.
template <Scalar S>
class DenseColumns {
 public:
  explicit DenseColumns(const LinearOperator<S>& op)
      : op_(op), slots_(op.shape().size(), -1), columns_(op.size(), 0) {}

  void move_to(const Vector<S>& x) {
    std::vector<Index> support;
    for (Index j = 0; j < x.size(); ++j) {
      if (x(j) != S{}) support.push_back(j);
    }
    fetch(support);
    residual = op_.measurements();
    for (const Index j : support) residual -= x(j) * columns_.col(slots_[j]);
  }

  Vector<S> all_pulls() const { return op_.adjoint(residual).reshaped(); }

  void choose(const std::vector<Index>& unknowns) {
    fetch(unknowns);
    chosen_.clear();
    for (const Index j : unknowns) chosen_.push_back(slots_[j]);
    if (!has_gram_) return;
    gram_ = fetched_gram_(chosen_, chosen_);
    pulls_ = Vector<S>(adjoint_times(columns_, residual))(chosen_);
  }

  S pull(Index k) const { return has_gram_ ? pulls_(k) : S(inner<S>(column(k), residual)); }
  void move(Index k, S change) {
    if constexpr (is_complex<S>) {
      pulls_ -= change * gram_.col(k);
    } else if (!has_gram_) {
      add_scaled<S>(residual, -change, column(k));
    } else {
      add_scaled<S>(pulls_, -change, gram_.col(k));
    }
  }

  Vector<S> product(const Vector<S>& p) const {
    if (has_gram_) return times(gram_, p);
    Vector<S> image = Vector<S>::Zero(residual.size());
    for (Index k = 0; k < p.size(); ++k) {
      if (p(k) != S{}) add_scaled<S>(image, std::real(p(k)), column(k));
    }
    return Vector<S>::NullaryExpr(p.size(), [&](Index k) { return S(inner<S>(column(k), image)); });
  }

  double curvature(Index first, Index count) const {
    if (!has_gram_ && count == 1) return inner<S>(column(first), column(first));
    if (!has_gram_) {
      Matrix<S> run(residual.size(), count);
      for (Index k = 0; k < count; ++k) run.col(k) = column(first + k);
      return hermitian_eigen<S>(adjoint_times(run, run)).values(0);
    }
    if (count == 1) return std::real(gram_(first, first));
    return hermitian_eigen<S>(gram_.block(first, first, count, count)).values(0);
  }

  Vector<S> residual;

 private:
  auto column(Index k) const { return columns_.col(chosen_[k]); }

  /// Columns that were fetched before are kept, unless they have come to be the most by far.
  void fetch(const std::vector<Index>& unknowns) {
    if (columns_.cols() > 3 * std::ssize(unknowns) + 500) {
      std::ranges::fill(slots_, -1);
      columns_.resize(op_.size(), 0);
    }
    const Index known = columns_.cols();
    std::vector<Index> fresh;
    for (const Index j : unknowns) {
      if (slots_[j] >= 0) continue;
      slots_[j] = known + std::ssize(fresh);
      fresh.push_back(j);
    }
    if (fresh.empty()) return;
    const Index more = std::ssize(fresh);
    if (known == 0) {
      columns_ = columns_of<S>(op_, fresh);
    } else {
      columns_.conservativeResize(Eigen::NoChange, known + more);
      columns_.rightCols(more) = columns_of<S>(op_, fresh);
    }
    has_gram_ = has_gram_ &&
                (is_complex<S> || known + more <= 150 || !op_.template as<HasWeightedForm<S>>());
    if (!has_gram_) return;
    fetched_gram_.conservativeResize(known + more, known + more);
    fetched_gram_.rightCols(more) = adjoint_times(columns_, columns_.rightCols(more));
    fetched_gram_.bottomLeftCorner(more, known) =
        fetched_gram_.topRightCorner(known, more).adjoint();
  }

  const LinearOperator<S>& op_;
  /// For each unknown, its place among the columns that were fetched, or −1.
  std::vector<Index> slots_;
  Matrix<S> columns_;
  std::vector<Index> chosen_;
  bool has_gram_ = true;
  Matrix<S> fetched_gram_;
  Matrix<S> gram_;
  Vector<S> pulls_;
};

}  // namespace irls::coordinate
