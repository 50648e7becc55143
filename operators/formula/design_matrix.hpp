// The columns of a linear model: an intercept, those that are dense and those that are sparse.
#pragma once

#include "irls/base/data.hpp"
#include "irls/linalg/sparse.hpp"
#include "irls/plugin/design.hpp"

namespace irls::formula {

/// Every vector and matrix that it takes or gives has the columns in the order of the model.
struct DesignMatrix {
  Index rows = 0;
  /// If there is one, it is column 0.
  bool has_intercept = false;
  /// Each has a column for each row of the design, and is null if it has no places.
  std::shared_ptr<const Array> dense;
  std::shared_ptr<const SparseMatrix<double>> sparse;
  std::vector<Index> dense_places;
  std::vector<Index> sparse_places;

  Index cols() const {
    return std::ssize(dense_places) + std::ssize(sparse_places) + (has_intercept ? 1 : 0);
  }
  Eigen::Map<const RealMatrix> dense_rows() const {
    return {dense ? dense->values.real.data() : nullptr, std::ssize(dense_places), rows};
  }

  RealVector times(const RealVector& coefficients) const;
  RealVector adjoint_times(const RealVector& z) const;
  RealMatrix columns(std::span<const Index> wanted) const;
  RealMatrix some_rows(const std::vector<Index>& wanted) const;
  /// Of the columns less `centres`, which must be 0 for those that are not dense.
  NormalEquations normal_equations(const RealVector& weights, const RealVector& residual,
                                   const RealVector& centres) const;
  /// The mean and the standard deviation of each column.
  std::pair<RealVector, RealVector> moments() const;

  /// All of it dense, with no intercept.
  static DesignMatrix of(const RealMatrix& matrix);
};

}  // namespace irls::formula
