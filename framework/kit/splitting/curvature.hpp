#pragma once

#include <functional>

#include "kit/groups.hpp"

namespace irls::splitting {

/// The map that multiplies each group by its level, and then takes away, along the group's unit
/// direction, its `radial` times the part that lay along it.
template <Scalar S>
struct Curvature {
  DiagonalForm levels;
  /// Both empty if nothing is taken away.
  RealVector radial;
  Matrix<S> directions;
  /// A map that has no such form. `rough` times the identity stands in for it where it must.
  std::function<Matrix<S>(const Matrix<S>&)> general;
  double rough = 1;

  Matrix<S> apply(const Matrix<S>& z) const {
    if (general) return general(z);
    Matrix<S> result = scaled_groups(levels.structure, levels.weights, z);
    if (radial.size() == 0) return result;
    const RealVector along = radial.cwiseProduct(group_products(levels.structure, directions, z));
    add_scaled<S>(result, -1, scaled_groups(levels.structure, along, directions));
    return result;
  }
};

}  // namespace irls::splitting
