#pragma once

#include "irls/linalg/matrix.hpp"

namespace irls {

inline constexpr Index most_columns_for_s_estimate = 300;

/// The coefficients whose residuals have the least robust scale, as in Rousseeuw and Yohai, "Robust
/// Regression by Means of S-Estimators". Up to half the rows may be wrong in any way.
IRLS_API RealVector s_estimate(const RealMatrix& rows, const RealVector& y);

}  // namespace irls
