#include "engine/stopping.hpp"

#include <fmt/format.h>

namespace irls {
namespace {

/// The sum of the changes to come if they go on falling as they last did. One fast fall can be
/// chance, so it takes two.
double extrapolated_rest(const std::vector<Progress>& history) {
  if (history.size() < 3) return HUGE_VAL;
  const auto last = history.rbegin();
  const double rate = last[0].change / last[1].change;
  const double earlier_rate = last[1].change / last[2].change;
  if (!(rate < 0.2 && earlier_rate < 0.2)) return HUGE_VAL;
  return last[0].change * std::max(rate, std::sqrt(rate * earlier_rate)) / (1 - rate);
}

std::optional<std::string> reason_to_converge(const StopRule& stop,
                                              const std::vector<Progress>& history) {
  const Progress& now = history.back();
  if (stop.stages && now.iteration >= *stop.stages)
    return fmt::format("stage {} is the last that was asked for", now.iteration);
  if (now.iteration < stop.min_iterations) return std::nullopt;
  if (stop.rank_repeats && history.size() > 1 && history.rbegin()[1].active == now.active)
    return fmt::format("the rank, {}, repeated", now.active);
  if (now.change <= stop.tolerance)
    return fmt::format("relative change {:.2g} is within the tolerance {:.3g}", now.change,
                       stop.tolerance);
  if (const double rest = extrapolated_rest(history); rest <= stop.remaining) {
    return fmt::format("the changes still to come, about {:.2g}, are within {:g}", rest,
                       stop.remaining);
  }
  return std::nullopt;
}

}  // namespace

std::optional<Verdict> check_stop(const StopRule& stop, const std::vector<Progress>& history) {
  if (auto reason = reason_to_converge(stop, history))
    return Verdict{Status::converged, std::move(*reason)};
  if (history.back().iteration < stop.max_iterations) return std::nullopt;
  return Verdict{
      Status::max_iterations,
      fmt::format(
          "reached stop.max_iterations = {} with relative change {:.2g}, above the tolerance {:g}",
          stop.max_iterations, history.back().change, stop.tolerance)};
}

}  // namespace irls
