#pragma once

#include "irls/kit/conjugate_gradients.hpp"

namespace irls::patches {

using Plane = Matrix<float>;

/// With reflecting edges.
inline Plane laplacian(const Plane& x) {
  const Index n = x.rows();
  Plane out(n, x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const float* const own = &x(0, j);
    const float* const left = &x(0, std::max<Index>(j - 1, 0));
    const float* const right = &x(0, std::min(j + 1, x.cols() - 1));
    float* const result = &out(0, j);
    for (Index i = 1; i + 1 < n; ++i)
      result[i] = own[i - 1] + own[i + 1] + left[i] + right[i] - 4 * own[i];
    for (const Index i : {Index{0}, n - 1})
      result[i] = own[std::max<Index>(i - 1, 0)] + own[std::min(i + 1, n - 1)] + left[i] +
                  right[i] - 4 * own[i];
  }
  return out;
}

/// Fills the NaNs with about the least square of the Laplacian, from the same on a coarser grid.
inline Plane smooth_fill(const Plane& given) {
  const Plane free = given.array().isNaN().cast<float>();
  if (free.isZero(0)) return given;
  if (given.size() == 1) return Plane::Zero(1, 1);
  Plane sums = Plane::Zero((given.rows() + 1) / 2, (given.cols() + 1) / 2);
  Plane counts = sums;
  for (Index j = 0; j < given.cols(); ++j) {
    for (Index i = 0; i < given.rows(); ++i) {
      sums(i / 2, j / 2) += free(i, j) > 0 ? 0 : given(i, j);
      counts(i / 2, j / 2) += 1 - free(i, j);
    }
  }
  const Plane coarse = smooth_fill(sums.cwiseQuotient(counts));
  const Plane x = Plane::NullaryExpr(given.rows(), given.cols(), [&](Index i, Index j) {
    return free(i, j) > 0 ? coarse(i / 2, j / 2) : given(i, j);
  });
  // A little tension keeps a wide hole from overshooting.
  const auto bend = [&](const Plane& z, Plane& out) {
    out = laplacian(laplacian(z) - 0.05F * z).cwiseProduct(free);
  };
  Plane descent;
  bend(-x, descent);
  return x + conjugate_gradients<float>(std::move(descent), bend,
                                        [](const Plane& r, Plane& out) { out = r; },
                                        {.reduction = 1e-3, .max_steps = 25})
                 .x;
}

}  // namespace irls::patches
