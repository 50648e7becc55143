#pragma once

#include "kit/splitting/rounds.hpp"

namespace irls::splitting {

/// Goes on minimising a composite whose terms are norms. It takes one round if `in_rounds`.
/// A residual that no longer falls need only be `acceptable`.
template <Scalar S>
StepResult<S> minimise_norms(Composite<S>& problem, const StepResult<S>& last, double tolerance,
                             double acceptable, bool in_rounds);

/// Whether it would take Newton steps, which reach any tolerance in a few dozen factorisations.
template <Scalar S>
bool takes_newton_steps(const Composite<S>& problem) {
  return !is_complex<S> && problem.method().factorises() &&
         std::ranges::none_of(problem.blocks, [](const Block<S>& block) {
           return block.structure == Structure::singular_values;
         });
}

}  // namespace irls::splitting
