#pragma once

#include "irls/plugin/step.hpp"

namespace irls {

/// Calls the solver, and checks what it returns. Throws Breakdown, naming it, if that is unusable.
template <Scalar S>
StepResult<S> take_step(const Step<S>& solver, const Subproblem<S>& problem,
                        const StepResult<S>& last);

}  // namespace irls
