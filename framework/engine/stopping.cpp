#include "engine/stopping.hpp"

#include <fmt/format.h>

namespace irls {
namespace {

/// The sum of the changes to come if they go on falling as they last did. One fast fall can be
/// chance, so it takes two.
double extrapolated_rest(std::span<const Progress> history) {
  if (history.size() < 3) return HUGE_VAL;
  const auto last = history.rbegin();
  const double rate = last[0].change / last[1].change;
  const double earlier_rate = last[1].change / last[2].change;
  if (!(rate < 0.2 && earlier_rate < 0.2)) return HUGE_VAL;
  return last[0].change * std::max(rate, std::sqrt(rate * earlier_rate)) / (1 - rate);
}

std::optional<std::string> reason_to_converge(const StopRule& stop,
                                              std::span<const Progress> history) {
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

std::optional<Verdict> check_stop(const StopRule& stop, std::span<const Progress> leg) {
  if (auto reason = reason_to_converge(stop, leg))
    return Verdict{Status::converged, std::move(*reason)};
  if (leg.back().iteration < stop.max_iterations) return std::nullopt;
  return Verdict{
      Status::max_iterations,
      fmt::format(
          "reached stop.max_iterations = {} with relative change {:.2g}, above the tolerance {:g}",
          stop.max_iterations, leg.back().change, stop.tolerance)};
}

double distance_to_rest(std::span<const Progress> leg) {
  constexpr double rounding = 1e-14;
  constexpr double slowest_rate = 0.999;
  const double change = leg.back().change;
  const Index span = std::min<Index>(std::ssize(leg) - 1, 3);
  if (span == 0 || change < rounding) return change;
  const double rate = std::pow(change / leg.rbegin()[span].change, 1.0 / span);
  return change / (1 - std::min(rate, slowest_rate));
}

Index idle_iterations(std::span<const Progress> leg) {
  const Progress* mark = &leg.front();
  for (const Progress& now : leg) {
    bool halved = now.change < mark->change / 2;
    for (std::size_t i = 0; i < now.epsilons.size(); ++i)
      halved = halved || now.epsilons[i] < mark->epsilons[i] / 2;
    if (halved) mark = &now;
  }
  return leg.back().iteration - mark->iteration;
}

}  // namespace irls
