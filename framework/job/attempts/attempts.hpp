// A whole solve: the attempts in turn, until the result of one passes every check.
#pragma once

#include "engine/stopping.hpp"
#include "irls/base/memo.hpp"

namespace irls {

/// A result that was set aside for a fresh start, and is the best of those so far.
template <Scalar S>
struct EarlierResult {
  /// Its log has the attempt's number and the figures of the results before it.
  State<S> state;
  Ending ending;
};

struct Listeners {
  /// Hears of each iteration, when the state is one from which the solve could be resumed.
  Observer observer;
  /// Hears of the runs of an attempt that searches, which `memo` keeps unless it is null.
  Observer search_observer = observer;
  Memo* memo = nullptr;
};

/// As solve(), for a problem that has at least one attempt.
template <Scalar S>
Summary make_attempts(const Problem<S>& problem, State<S>& state, const Listeners& listeners,
                      std::vector<Progress> history = {});

}  // namespace irls
