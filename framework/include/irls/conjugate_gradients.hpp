#pragma once

#include <utility>

#include "irls/matrix.hpp"

namespace irls {

/// When conjugate gradients stop. The residual is measured in the preconditioner's norm.
struct CgLimits {
  /// Stop once the residual has fallen by this factor,
  double reduction = 0;
  /// or is at most this,
  double floor = 0;
  /// or after this many products.
  Index max_steps = 0;
};

struct CgOutcome {
  Index steps = 0;
  /// False if the steps ran out first.
  bool converged = true;
};

/// Improves x as a solution of K x = b, given `residual` = b − K x. K is self-adjoint and positive
/// semi-definite in the real inner product. apply(p, out) sets out = K p, and precondition(r, out)
/// sets out ≈ K⁻¹ r; `out` arrives with the right size.
template <class Unknown, class Apply, class Precondition>
CgOutcome conjugate_gradients(Unknown& x, Unknown residual, const Apply& apply,
                              const Precondition& precondition, const CgLimits& limits) {
  Unknown direction(x.rows(), x.cols());
  Unknown image(x.rows(), x.cols());
  precondition(residual, direction);
  double size = dot(residual, direction);
  const double goal =
      std::max(limits.reduction * limits.reduction * size, limits.floor * limits.floor);
  Index steps = 0;
  for (; size > goal; ++steps) {
    if (steps == limits.max_steps) return {steps, false};
    apply(direction, image);
    const double curvature = dot(direction, image);
    if (!(curvature > 0)) break;  // only rounding error is left
    x += size / curvature * direction;
    residual -= size / curvature * image;
    precondition(residual, image);
    const double last_size = std::exchange(size, dot(residual, image));
    direction = image + size / last_size * direction;
  }
  return {steps, true};
}

}  // namespace irls
