// Directions of X that no fit and no term sees, such as the slope of a line through one point.
#pragma once

#include "kit/splitting/preconditioner.hpp"

namespace irls::splitting {

/// Adds a pinned entry for each such direction, along which a factorisation would otherwise
/// magnify rounding errors without bound. The least value of the objective stays the same.
template <Scalar S>
Pins with_loose_entries(const Method& method, const std::vector<Piece<S>>& pieces,
                        const Pins& pins);

}  // namespace irls::splitting
