// Arithmetic on the rows, the columns or the entries of a matrix, whichever a structure names.
#pragma once

#include "irls/plugin/model.hpp"

namespace irls {

/// Re⟨a, b⟩ for each group.
template <Scalar S>
RealVector group_products(Structure structure, const Matrix<S>& a, const Matrix<S>& b) {
  const auto products = [&](Index j) {
    return (a.col(j).conjugate().array() * b.col(j).array()).real();
  };
  if (structure == Structure::row_norms) {
    RealVector sums = products(0);
    for (Index j = 1; j < a.cols(); ++j) sums.array() += products(j);
    return sums;
  }
  const bool whole_columns = structure == Structure::column_norms;
  RealVector sums(whole_columns ? a.cols() : a.size());
  for (Index j = 0; j < a.cols(); ++j) {
    if (whole_columns) {
      sums(j) = products(j).sum();
    } else {
      sums.segment(j * a.rows(), a.rows()) = products(j);
    }
  }
  return sums;
}

template <Scalar S>
RealVector group_norms(Structure structure, const Matrix<S>& z) {
  RealVector squares = group_products(structure, z, z);
  squares = squares.cwiseSqrt();
  return squares;
}

/// Multiplies each group by its factor.
template <Scalar S>
Matrix<S> scaled_groups(Structure structure, const RealVector& factors, Matrix<S> z) {
  for (Index j = 0; j < z.cols() && factors.size() > 0; ++j) {
    if (structure == Structure::column_norms) {
      z.col(j) *= factors(j);
    } else {
      const Index first = structure == Structure::entries ? j * z.rows() : 0;
      z.col(j).array() *= factors.segment(first, z.rows()).array();
    }
  }
  return z;
}

}  // namespace irls
