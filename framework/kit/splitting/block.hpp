#pragma once

#include "kit/splitting/linear_map.hpp"
#include "kit/splitting/part.hpp"

namespace irls::splitting {

/// A part g(M(X) − y) of the objective that is not quadratic. The augmented Lagrangian has in its
/// place the least g(z) + stiffness · ‖v − z‖² / 2, at v = M(X) − y + multiplier / stiffness.
template <Scalar S>
struct Block {
  const LinearMap<S>* map;
  PartPointer<S> part;
  /// For an exact or a ball fit.
  std::optional<double> radius;
  double stiffness = 1;

  bool is_exact_fit() const { return radius == 0.0; }
  /// Whether it is a constraint on single entries of X.
  bool bounds_entries() const {
    return part->has_set() && part->groups() && map->is_identity() && !radius;
  }

  /// M(X) − y
  Matrix<S> image(const Matrix<S>& x) const { return map->residual(x); }

  /// The multiplier over the stiffness. What it leaves of v is the split variable z.
  Matrix<S> excess(const Matrix<S>& v) const { return part->excess(v, stiffness); }
};

}  // namespace irls::splitting
