// What repeats in one series on an even grid, with NaN in its holes. Periods are in steps.
#pragma once

#include "irls/linalg/matrix.hpp"

namespace irls {

/// At each time, what the same phase of the other cycles says of the series' distance from its
/// moving average. A value never counts towards its own profile, so a hole's is as good.
RealVector seasonal_profile(const RealVector& series, const std::vector<Index>& periods);

/// The series less the mean of the values within half of `width`.
RealVector detrended(const RealVector& series, Index width);

/// The root mean square of each time's phase, over that of all.
RealVector seasonal_spread(const RealVector& residual, Index period);

/// Where the nearest cycles all have one value, that value, and elsewhere NaN. It is empty unless
/// that foretells the known values almost without fail, as it does for solar power at night.
RealVector resting_values(const RealVector& series, Index period);

}  // namespace irls
