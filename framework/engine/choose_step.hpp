#pragma once

#include "irls/engine/problem.hpp"

namespace irls {

/// What one of a problem's steps says about it. It points into the problem.
template <Scalar S>
struct StepOffer : Assessment {
  const NamedStep<S>* step = nullptr;
  Solves solves = Solves::model;
};

/// The steps that accept the problem from the cheapest on, and then those that decline.
template <Scalar S>
std::vector<StepOffer<S>> step_offers(const Problem<S>& problem);

/// The offer of choose_step().
template <Scalar S>
StepOffer<S> best_offer(const Problem<S>& problem);

}  // namespace irls
