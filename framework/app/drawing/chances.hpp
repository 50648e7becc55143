// The chances of a category's levels, in matrices with a column for each level.
#pragma once

#include <cstdint>
#include <vector>

#include "irls/linalg/matrix.hpp"

namespace irls {

/// Of the known codes, those that are not the likeliest.
double wrong_share(const std::vector<std::int32_t>& codes, const RealMatrix& chances);

/// A blend shrinks its chances towards each other. This raises them to the power at which they
/// expect the likeliest level to be wrong only as often as it was in validation. Each row's largest
/// is 1.
RealMatrix sharpened(const RealMatrix& chances, double wrong);

}  // namespace irls
