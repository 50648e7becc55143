// A multilinear rank as a config.
#pragma once

#include "irls/base/axes.hpp"
#include "irls/base/value.hpp"

namespace irls {

/// One rank for each axis, from one for all or that many. Throws Error if they do not fit.
std::vector<Index> ranks_for(const Axes& axes, std::vector<Index> ranks);

/// A matrix config with its first term once for each axis whose rank is not full, on that
/// unfolding.
Value with_unfoldings(Value config, const Axes& axes, const std::vector<Index>& ranks);

}  // namespace irls
