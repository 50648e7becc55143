// Signs that a point of rest is no answer, where no duality gap can tell.
#pragma once

#include "irls/engine/engine.hpp"

namespace irls {

/// How many numbers it takes to give the result and its outliers. Nothing if an ε is still too
/// large to tell, or the fit leaves noise.
template <Scalar S>
std::optional<Index> free_numbers(const Problem<S>& problem, const State<S>& state);

/// For a problem that is not convex: why the point of rest is no answer, or nothing.
template <Scalar S>
std::string doubt_about(const Problem<S>& problem, const State<S>& state);

/// A warning if an exact fit has more nonzero rows, columns or entries than it was told to have.
template <Scalar S>
std::string missed_sparsity(const Problem<S>& problem, const State<S>& state);

}  // namespace irls
