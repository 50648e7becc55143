// The normal equations of a regression.
#pragma once

#include <vector>

#include "irls/plugin/design.hpp"

namespace irls {

/// A linear operator as a matrix, or the Jacobian of another at x.
IRLS_API RealMatrix model_matrix(const Operator<double>& op, const RealVector& x);

/// Of that matrix. Without a residual, the pull is 0.
IRLS_API NormalEquations normal_equations(const Operator<double>& op, const RealVector& x,
                                          const RealVector& weights,
                                          const RealVector& residual = {});

/// Cholesky's factorisation of a Gram matrix, which drops each column that the earlier ones
/// explain.
class IRLS_API GramFactor {
 public:
  explicit GramFactor(RealMatrix gram);

  /// With 0 for each unknown that was dropped.
  RealMatrix solve(const RealMatrix& b) const;
  /// The columns that were dropped, and those that explain them.
  std::vector<Index> dependent() const;

  std::vector<Index> dropped;
  /// The least share of a kept column's square that the earlier ones leave.
  double least_pivot = 1;

 private:
  RealVector units_;
  RealMatrix lower_;
  /// The columns of the Gram matrix that were dropped.
  RealMatrix lost_;
};

/// The diagonal of the hat matrix of these rows and weights.
IRLS_API RealVector leverages(const RealMatrix& rows, const RealVector& weights);

}  // namespace irls
