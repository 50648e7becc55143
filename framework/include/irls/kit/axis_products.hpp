// Products of an array with a matrix for each of its axes. The array is held as Axes says.
#pragma once

#include "irls/base/axes.hpp"
#include "irls/base/parallel.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {

/// A row for each line of x that runs along the axis.
template <class T, class S>
Matrix<T> lines_along(const Matrix<S>& x, AxisLayout axis) {
  if (axis.inner == 1)
    return Matrix<S>::Map(x.data(), axis.length, axis.outer).transpose().template cast<T>();
  Matrix<T> lines(axis.inner * axis.outer, axis.length);
  const Index block = axis.inner * axis.length;
  parallel_for(axis.outer, grain_for(20.0 * block), [&](Index begin, Index end) {
    for (Index n = begin; n < end; ++n)
      lines.middleRows(n * axis.inner, axis.inner) =
          Matrix<S>::Map(x.data() + n * block, axis.inner, axis.length).template cast<T>();
  });
  return lines;
}

/// U U* for the unfolding U that has a row for each place on the axis, in the precision of T.
template <class T, class S>
Matrix<T> gram_along(const Matrix<S>& x, AxisLayout axis) {
  const Matrix<T> lines = lines_along<T>(x, axis);
  return adjoint_times(lines, lines).conjugate();
}

/// Adds to `sum` the array in which each line along the axis is multiplied by `factor`.
template <class S>
void add_times_along(Matrix<S>& sum, const Matrix<S>& factor, const Matrix<S>& x, AxisLayout axis) {
  if (axis.inner == 1) {
    return add_times(Matrix<S>::Map(sum.data(), axis.length, axis.outer), factor,
                     Matrix<S>::Map(x.data(), axis.length, axis.outer));
  }
  const Matrix<S> lines = times(lines_along<S>(x, axis), Matrix<S>(factor.transpose()));
  for (Index n = 0; n < axis.outer; ++n) {
    Matrix<S>::Map(sum.data() + n * axis.inner * axis.length, axis.inner, axis.length) +=
        lines.middleRows(n * axis.inner, axis.inner);
  }
}

/// Multiplies each line along axis k by factors[k], or by its adjoint, for every k. That is their
/// Kronecker product. `spare` is room to work in.
template <class S>
void multiply_along_axes(Matrix<S>& x, const std::vector<Matrix<S>>& factors, Form form,
                         Matrix<S>& spare) {
  spare.resize(x.rows(), x.cols());
  const Index count = std::ssize(factors);
  // Each product turns the slowest axis into the fastest, so all are back in place at the end.
  for (Index turn = 1; turn <= count; ++turn) {
    const Matrix<S>& own = factors[turn % count];
    const Index rest = x.size() / own.rows();
    // This works on the conjugate, since BLAS is asked only for adjoints.
    const Matrix<S> factor = form == Form::plain ? Matrix<S>(own.conjugate()) : own.transpose();
    auto turned = Matrix<S>::Map(spare.data(), own.rows(), rest);
    multiply_into<S>(turned, 1, factor, Form::plain, Matrix<S>::Map(x.data(), rest, own.rows()),
                     Form::adjoint, 0);
    if constexpr (Eigen::NumTraits<S>::IsComplex) spare = spare.conjugate();
    x.swap(spare);
  }
}

/// The array whose cells are the products of one number for each axis.
template <class S>
Matrix<S> outer_product(const std::vector<Vector<S>>& factors) {
  Vector<S> columns = Vector<S>::Ones(1);
  for (std::size_t k = factors.size() - 1; k > 0; --k)
    columns = columns.lazyProduct(factors[k].transpose()).eval().reshaped().eval();
  return factors.front().lazyProduct(columns.transpose());
}

}  // namespace irls
