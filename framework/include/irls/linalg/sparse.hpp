// Sparse matrices, for plugins that have one. It is a header of its own, as it is slow to compile.
#pragma once

#include <Eigen/SparseCore>
#include <vector>

#include "irls/base/data.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

template <Scalar S>
struct IRLS_API SparseMatrix : Eigen::SparseMatrix<S> {
  using Base = Eigen::SparseMatrix<S>;
  using Entries = std::vector<Eigen::Triplet<S>>;

  /// Entries of one cell are added up.
  SparseMatrix(Shape shape, const Entries& entries);
  explicit SparseMatrix(const Observations& entries);
  explicit SparseMatrix(Base matrix) { this->swap(matrix); }

  /// M X, which is quicker the more zeros X has.
  Matrix<S> times(const View<S>& x) const;
  /// M* Z
  Matrix<S> adjoint_times(const View<S>& z) const;
  /// M other
  SparseMatrix after(const SparseMatrix& other) const;
  /// Whether no row and no column has more than one entry.
  bool only_copies() const;
  /// M*
  SparseMatrix flipped() const;
};

}  // namespace irls
