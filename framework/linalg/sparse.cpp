#include "irls/linalg/sparse.hpp"

#include "irls/base/parallel.hpp"

namespace irls {
namespace {

template <Scalar S>
typename SparseMatrix<S>::Entries triplets_of(const Observations& entries) {
  typename SparseMatrix<S>::Entries triplets;
  triplets.reserve(entries.cells.size());
  for (Index k = 0; k < entries.cells.size(); ++k)
    triplets.emplace_back(entries.cells.row[k], entries.cells.col[k], entries.values.at<S>(k));
  return triplets;
}

}  // namespace

template <Scalar S>
SparseMatrix<S>::SparseMatrix(Shape shape, const Entries& entries) : Base(shape.rows, shape.cols) {
  this->setFromTriplets(entries.begin(), entries.end());
}

template <Scalar S>
SparseMatrix<S>::SparseMatrix(const Observations& entries)
    : SparseMatrix(entries.shape, triplets_of<S>(entries)) {}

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

template struct SparseMatrix<double>;
template struct SparseMatrix<Complex>;

}  // namespace irls
