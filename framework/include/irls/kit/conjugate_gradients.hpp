#pragma once

#include <utility>

#include "irls/linalg/dense.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls {

/// When conjugate gradients stop. The residual is measured in the preconditioner's norm.
struct CgLimits {
  /// Stop once the residual has fallen by this factor,
  double reduction = 0;
  /// or is at most this,
  double floor = 0;
  /// or after this many products.
  Index max_steps = 0;

  /// The parameters of a step solver that iterates, and the limits that they set.
  static std::vector<Parameter> declare() {
    return {{.name = "tolerance",
             .range = Range::at_least(0).below(1),
             .fallback = 1e-7,
             .help = "Each solve starts from the iterate, and stops when its residual has fallen "
                     "by this factor."},
            {.name = "max_steps",
             .type = Parameter::Type::integer,
             .range = Range::at_least(1),
             .fallback = 1000,
             .help = "The most products in one solve."}};
  }
  static CgLimits from(const Parameters& parameters) {
    return {.reduction = parameters.real("tolerance"),
            .max_steps = parameters.integer("max_steps")};
  }
};

template <class T>
struct CgResult {
  Matrix<T> x;
  Index steps = 0;
  /// False if the steps ran out first.
  bool converged = true;
};

/// Solves K x = b from x = 0. K is self-adjoint and positive semi-definite in the real inner
/// product. apply(p, out) sets out = K p, and precondition(r, out) sets out ≈ K⁻¹ r; `out` arrives
/// with the right size. Each process of `team` has a part of the unknowns.
template <class T, class Apply, class Precondition>
CgResult<T> conjugate_gradients(Matrix<T> b, const Apply& apply, const Precondition& precondition,
                                const CgLimits& limits, const Team& team = {}) {
  Matrix<T>& residual = b;
  CgResult<T> result{Matrix<T>::Zero(b.rows(), b.cols())};
  Matrix<T> direction(b.rows(), b.cols());
  Matrix<T> image(b.rows(), b.cols());
  precondition(residual, direction);
  double size = team.sum(inner<T>(residual, direction));
  const double goal =
      std::max(limits.reduction * limits.reduction * size, limits.floor * limits.floor);
  for (; size > goal && result.steps < limits.max_steps; ++result.steps) {
    apply(direction, image);
    const double curvature = team.sum(inner<T>(direction, image));
    if (!(curvature > 0)) return result;  // only rounding error is left
    add_scaled<T>(result.x, size / curvature, direction);
    add_scaled<T>(residual, -size / curvature, image);
    precondition(residual, image);
    const double last_size = std::exchange(size, team.sum(inner<T>(residual, image)));
    add_scaled<T>(image, size / last_size, direction);
    direction.swap(image);
  }
  result.converged = size <= goal;
  return result;
}

}  // namespace irls
