#pragma once

#include "irls/linalg/matrix.hpp"

namespace irls {

inline constexpr Index most_columns_for_mm_estimate = 300;

/// The fit of Yohai, "High Breakdown-Point and High Efficiency Robust Estimates for Regression":
/// Tukey's loss from the S-estimate, whose residuals have the least robust scale, and at that
/// scale. Up to half the rows may be wrong in any way.
IRLS_API RealVector mm_estimate(const RealMatrix& rows, const RealVector& y);

}  // namespace irls
