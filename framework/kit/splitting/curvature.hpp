#pragma once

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

  Matrix<S> apply(const Matrix<S>& z) const {
    Matrix<S> result = scaled_groups(levels.structure, levels.weights, z);
    if (radial.size() == 0) return result;
    const RealVector along = radial.cwiseProduct(group_products(levels.structure, directions, z));
    add_scaled<S>(result, -1, scaled_groups(levels.structure, along, directions));
    return result;
  }
};

}  // namespace irls::splitting
