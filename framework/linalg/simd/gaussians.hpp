// How well a row with holes fits each of eight Gaussians, one in each vector lane.
#pragma once

#include <span>

#include "irls/base/core.hpp"

namespace irls::simd {

inline constexpr Index gaussian_lanes = 8;

struct alignas(64) RealLanes {
  double values[gaussian_lanes];
};

struct GaussianBatch {
  Index width;
  const RealLanes* means;
  /// The inverses of the covariances, width × width.
  const RealLanes* weights;
};

/// The elements of scratch space that fit_row() needs.
constexpr Index fit_scratch(Index width) { return width * (width + 2); }

/// `order` lists the row's `holes` holes and then its other entries. `misfit` receives the least
/// weighted square over the values of the holes, plus the logarithm of the determinant of their
/// block.
void fit_row(const GaussianBatch& batch, const double* row, std::span<const Index> order,
             Index holes, RealLanes* scratch, RealLanes& misfit);

}  // namespace irls::simd
