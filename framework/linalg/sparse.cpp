#include "irls/linalg/sparse.hpp"

#include <numeric>

#include "irls/base/parallel.hpp"

namespace irls {
namespace {

/// entry(k) is a triplet. Most lists have the rows of each column in order, and one counting pass
/// then does what Eigen does in three.
template <Scalar S>
void fill(Eigen::SparseMatrix<S>& matrix, Index count, const auto& entry) {
  matrix.resizeNonZeros(count);
  int* const starts = matrix.outerIndexPtr();
  for (Index k = 0; k < count; ++k) ++starts[entry(k).col() + 1];
  std::partial_sum(starts, starts + matrix.cols() + 1, starts);
  std::vector<int> ends(starts, starts + matrix.cols());
  for (Index k = 0; k < count; ++k) {
    const Eigen::Triplet<S> one = entry(k);
    const int slot = ends[one.col()]++;
    matrix.innerIndexPtr()[slot] = one.row();
    matrix.valuePtr()[slot] = one.value();
  }
  bool is_sorted = true;
  for (Index j = 0; j < matrix.cols() && is_sorted; ++j) {
    const int* const end = matrix.innerIndexPtr() + starts[j + 1];
    is_sorted =
        std::adjacent_find(end - (starts[j + 1] - starts[j]), end, std::greater_equal()) == end;
  }
  if (is_sorted) return;
  typename SparseMatrix<S>::Entries all(count);
  for (Index k = 0; k < count; ++k) all[k] = entry(k);
  matrix.setFromTriplets(all.begin(), all.end());
}

}  // namespace

template <Scalar S>
SparseMatrix<S>::SparseMatrix(Shape shape, const Entries& entries) : Base(shape.rows, shape.cols) {
  fill<S>(*this, std::ssize(entries), [&](Index k) { return entries[k]; });
}

template <Scalar S>
SparseMatrix<S>::SparseMatrix(const Observations& entries)
    : Base(entries.shape.rows, entries.shape.cols) {
  fill<S>(*this, entries.cells.size(), [&](Index k) {
    return Eigen::Triplet<S>(entries.cells.row[k], entries.cells.col[k], entries.values.at<S>(k));
  });
}

template <Scalar S>
Matrix<S> SparseMatrix<S>::times(const View<S>& x) const {
  Matrix<S> product = Matrix<S>::Zero(this->rows(), x.cols());
  parallel_for(x.cols(), grain_for(8.0 * this->nonZeros()), [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      S* const out = product.col(k).data();
      for (Index j = 0; j < this->cols(); ++j) {
        const S factor = x(j, k);
        if (factor == S{}) continue;
        for (typename Base::InnerIterator it(*this, j); it; ++it)
          out[it.index()] += it.value() * factor;
      }
    }
  });
  return product;
}

template <Scalar S>
Matrix<S> SparseMatrix<S>::adjoint_times(const View<S>& z) const {
  Matrix<S> product(this->cols(), z.cols());
  const double flops = 8.0 * z.cols() * (1.0 + this->nonZeros()) / this->cols();
  parallel_for(this->cols(), grain_for(flops), [&](Index begin, Index end) {
    for (Index k = 0; k < z.cols(); ++k) {
      const S* const in = z.col(k).data();
      for (Index j = begin; j < end; ++j) {
        S sum{};
        for (typename Base::InnerIterator it(*this, j); it; ++it)
          sum += Eigen::numext::conj(it.value()) * in[it.index()];
        product(j, k) = sum;
      }
    }
  });
  return product;
}

template <Scalar S>
SparseMatrix<S> SparseMatrix<S>::after(const SparseMatrix& other) const {
  return SparseMatrix(Base(*this * other));
}

template <Scalar S>
SparseMatrix<S> SparseMatrix<S>::flipped() const {
  return SparseMatrix(Base(this->adjoint()));
}

template <Scalar S>
bool SparseMatrix<S>::only_copies() const {
  std::vector<bool> is_taken(this->rows());
  for (Index j = 0; j < this->cols(); ++j) {
    Index count = 0;
    for (typename Base::InnerIterator it(*this, j); it; ++it) {
      if (++count > 1 || is_taken[it.index()]) return false;
      is_taken[it.index()] = true;
    }
  }
  return true;
}

template struct SparseMatrix<double>;
template struct SparseMatrix<Complex>;

}  // namespace irls
