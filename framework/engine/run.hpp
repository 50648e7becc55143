// One attempt: the loop with one step solver, from a given state.
#pragma once

#include "engine/choose_step.hpp"
#include "engine/stopping.hpp"
#include "irls/base/stopwatch.hpp"

namespace irls {

/// Who follows a run. Each function may be empty.
struct Watch {
  Observer observer;
  /// Asked whenever the attempt is slow, and true if it is to end.
  std::function<bool()> gives_up;
  Stopwatch clock;
};

/// Iterates until the attempt ends, and adds each iteration to `history`. The state is then the
/// last whole iterate, even if this throws Interrupted.
template <Scalar S>
Ending run(const Problem<S>& problem, const StepOffer<S>& step, const AttemptOptions& attempt,
           State<S>& state, std::vector<Progress>& history, const Watch& watch);

/// Lets a rule that estimates the noise weigh the X of an initial state, if that is not 0. Plain
/// least squares would otherwise leave a good start.
template <Scalar S>
void weigh_start(const Problem<S>& problem, State<S>& state);

/// Gives the X of an initial state the first ε that suits it: about the size of its error, which a
/// trial step shows. With more the start would be forgotten, and with less X could not leave it.
template <Scalar S>
void suit_start(const Problem<S>& problem, const StepOffer<S>& step, State<S>& state);

/// Prepares the state at the end of an attempt for one that goes on from its X.
template <Scalar S>
void carry_on(const Problem<S>& problem, const AttemptOptions& attempt, State<S>& state);

}  // namespace irls
