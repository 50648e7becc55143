// Starting one problem of a path where the one before it ended.
#pragma once

#include <any>

#include "irls/engine/engine.hpp"
#include "job/attempts/plans.hpp"

namespace irls {

template <Scalar S>
struct WarmStart {
  State<S> state;
  std::string step;
};

/// A step that solves the limit also gets its own memory back. Any other sees only X, which then
/// gets the ε that suits a start.
template <Scalar S>
State<S> warm_state(const Problem<S>& problem, const std::any* warm) {
  State<S> state = initial_state(problem);
  const auto* last = std::any_cast<WarmStart<S>>(warm);
  if (!last || last->state.x().shape() != state.x().shape()) return state;
  state.step.x = last->state.x();
  const AttemptPlans<S> plans(problem);
  const StepOffer<S>& first = plans[plans.first_from(0).value_or(0)].offer;
  const auto are_alike = [](const TermState<S>& one, const TermState<S>& other) {
    return one.magnitudes.structure == other.magnitudes.structure &&
           one.magnitudes.shape == other.magnitudes.shape;
  };
  if (first.solves == Solves::limit && first.step->name == last->step &&
      std::ranges::equal(state.terms, last->state.terms, are_alike)) {
    state.step.memory = last->state.step.memory;
    state.terms = last->state.terms;
  }
  return state;
}

}  // namespace irls
