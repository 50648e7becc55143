// When an attempt ends. It follows from the state and the history alone, so a solve that is resumed
// ends at the same place.
#pragma once

#include <optional>
#include <span>

#include "irls/engine/engine.hpp"

namespace irls {

struct Ending {
  enum class Reason { at_rest, out_of_budget, too_slow, failed, cancelled };

  Reason reason = Reason::cancelled;
  /// With the figure that decided it.
  std::string message = "cancelled";
};

/// In these, `history` is that of the present attempt, and is not empty.
template <Scalar S>
std::optional<Ending> ending_of(const Problem<S>& problem, Solves solves,
                                const AttemptOptions& attempt, const State<S>& state,
                                std::span<const Progress> history);

/// True once for each stretch of iterations that the attempt allows itself, and while X lags.
template <Scalar S>
bool is_slow(Solves solves, const AttemptOptions& attempt, const State<S>& state,
             std::span<const Progress> history);

/// About how far X still is from where the changes lead, relative to its size. It is at least the
/// last change.
double distance_to_rest(std::span<const Progress> history);

/// The iterations of the state's attempt, as far as they are known.
template <Scalar S>
std::span<const Progress> own_history(const State<S>& state, std::span<const Progress> history) {
  return history.last(std::clamp<Index>(state.iteration - state.attempt_start, 0, history.size()));
}

/// The iterations that all the attempts have together.
inline Index budget_of(const StopRule& stop) {
  return std::min(stop.max_iterations, stop.stages.value_or(stop.max_iterations));
}

}  // namespace irls
