// The steps of a higher-order SVD. The array is the storage of a matrix of any shape. Each step
// works on the fastest axis and makes it the slowest, so that the next one is then the fastest.
#pragma once

#include "irls/linalg/dense.hpp"

namespace irls {

/// Makes the largest entry of each column of `leading` real and positive, and keeps leading ·
/// other*. The first of several that are equal but for rounding counts as the largest.
template <Scalar S>
void fix_signs(Matrix<S>& leading, Matrix<S>& other) {
  for (Index j = 0; j < leading.cols(); ++j) {
    const double nearly_largest = (1 - 1e-6) * leading.col(j).cwiseAbs().maxCoeff();
    Index i = 0;
    while (std::abs(leading(i, j)) < nearly_largest) ++i;
    if (leading(i, j) == S{}) continue;
    const S turn = std::abs(leading(i, j)) / leading(i, j);
    leading.col(j) *= turn;
    other.col(j) *= turn;
  }
}

/// Gives the matrix a row for each position on the fastest axis. Its storage stays as it is.
template <Scalar S>
void face_axis(Matrix<S>& array, Index length) {
  array.resize(length, array.size() / length);
}

/// The directions along the rows whose singular values are above `cut`, in u. The array becomes its
/// coefficients in them.
template <Scalar S>
Svd<S> split_axis(Matrix<S>& array, double cut) {
  Svd<S> parts = svd(std::move(array));
  parts.truncate((parts.values.array() > cut).count());
  fix_signs(parts.u, parts.v);
  array = std::move(parts.v);
  array = array.conjugate() * parts.values.asDiagonal();
  return {std::move(parts.u), std::move(parts.values)};
}

}  // namespace irls
