#pragma once

#include "irls/linalg/dense.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls {

/// A sum of squares ‖r + J d‖² as a constant plus ‖along + factor · d‖², where `factor` has no more
/// rows than columns.
struct Linearisation {
  RealMatrix factor;
  RealVector along;
};

/// Of diag(roots) (Φ(x) − y), where no roots stand for ones. It comes from the normal equations if
/// they are well conditioned, and otherwise from an SVD. Throws Breakdown, which names the
/// parameter and the row, if a derivative is not finite.
IRLS_API Linearisation linearise(const NonlinearOperator& op, const RealVector& x,
                                 const RealVector& roots = {});

/// What the data says of the parameters, from the factor of a linearisation.
struct IRLS_API Determination {
  /// A direction counts if its singular value is above this share of the largest.
  explicit Determination(const RealMatrix& factor, double precision = 1e-10);
  /// With the precision that the operator's derivatives have.
  Determination(const NonlinearOperator& op, const RealMatrix& factor)
      : Determination(factor, op.as<SumsNormalEquations>() ? 2e-14 : 1e-10) {}

  /// (Jᵀ J)⁻¹, on the directions that are determined.
  RealMatrix inverse;
  /// The parameters that have no effect, or none that others cannot undo.
  std::vector<Index> undetermined;
};

}  // namespace irls
