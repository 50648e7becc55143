// Nonlinear fits that come to rest where the model no longer depends on all its parameters.
#pragma once

#include "irls/engine/engine.hpp"

namespace irls {

/// If a converged solve ended at such a point, this tries starts of other magnitudes and keeps the
/// best fit. The summary says so, and is stalled if a parameter still has no effect.
void review_far_start(const Problem<double>& problem, State<double>& state, Summary& summary,
                      const Observer& observer);

}  // namespace irls
