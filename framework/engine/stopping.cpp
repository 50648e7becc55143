#include "engine/stopping.hpp"

#include <fmt/format.h>

#include "engine/optimality.hpp"

namespace irls {
namespace {

using Reason = std::optional<std::string>;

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

Reason within_tolerance(const StopRule& stop, std::span<const Progress> history) {
  const Progress& now = history.back();
  if (stop.rank_repeats && history.rbegin()[1].active == now.active)
    return fmt::format("the number of magnitudes above ε, {}, repeated", now.active);
  if (now.change <= stop.tolerance) {
    return fmt::format("relative change {:.2g} is within the tolerance {:.3g}", now.change,
                       stop.tolerance);
  }
  const double rest = extrapolated_rest(history);
  if (rest > stop.remaining) return std::nullopt;
  return fmt::format("the changes still to come, about {:.2g}, are within {:g}", rest,
                     stop.remaining);
}

/// Whether X has less left to move than the noise that a robust fit's δ, or the step, has found.
template <Scalar S>
Reason within_noise(const Problem<S>& problem, const AttemptOptions& attempt,
                    const StepResult<S>& step, std::span<const Progress> history) {
  if (problem.stop.noise == 0 || is_convex(problem)) return std::nullopt;
  const bool finds_noise = attempt.settle || problem.fit.type == Fit::Type::learned;
  double noise = finds_noise ? step.residual.value_or(0) : 0;
  const auto still_falls = [&](std::size_t i) {
    return history.back().epsilons[i] < 0.98 * history.rbegin()[3].epsilons[i];
  };
  // While δ falls, or a pace holds ε above a part of X, δ measures the error of X and not the
  // noise.
  if (problem.fit.type == Fit::Type::robust && history.size() > 3 &&
      !still_falls(problem.terms.size() - 1) && !(attempt.pace > 0 && still_falls(0))) {
    const Operator<S>& op = *problem.op;
    noise = history.back().epsilons.back() * std::sqrt(op.shard().team().sum(op.size())) /
            op.norm_of(op.measurements());
  }
  const double rest = distance_to_rest(history);
  if (!(rest < problem.stop.noise * noise)) return std::nullopt;
  return fmt::format("the changes still to come, about {:.2g}, are below the noise", rest);
}

/// X may stand still while ε falls: if ε lies above all magnitudes, or those above it are fixed by
/// the data or weigh nothing. It will move again when ε passes one that is not negligible.
template <Scalar S>
bool waits_for_epsilon(const Problem<S>& problem, const State<S>& state,
                       std::span<const Progress> history, bool is_paced) {
  for (std::size_t i = 0; i < problem.terms.size() && !problem.stop.rank_repeats; ++i) {
    const double used = history.rbegin()[1].epsilons[i];
    const Term<S>& term = problem.terms[i];
    const bool vanishes = term.smoothing->falls_to_zero();
    // A rule that ends at 0 may pause on its way.
    const bool falls =
        (vanishes && !is_paced) || state.terms[i].epsilon < (vanishes ? 1 : 0.9999) * used;
    if ((term.on_residual && !vanishes) || std::isinf(used) || !falls) continue;
    const double largest = largest_magnitude(state.terms[i]);
    // A magnitude that is on its way to 0 with ε shows in the change of X, unless ε pauses.
    double share = std::max(1e-6, 1e4 * state.change);
    if (state.step.gap && vanishes) share = std::max(1e-6, problem.stop.tolerance / 10);
    if (state.step.gap && is_paced) share = std::max(1e-8, problem.stop.tolerance / 10);
    const double negligible = largest < used ? 0 : share * largest;
    const auto values = state.terms[i].magnitudes.values.array();
    if ((values > negligible && values < used).any()) return true;
  }
  return false;
}

/// A step that solves the limit says itself when it is done. One that is stuck stands still.
template <Scalar S>
Reason at_limit(const StepResult<S>& step, std::span<const Progress> history) {
  constexpr std::size_t stuck_after = 50;
  if (step.shortfall.empty())
    return fmt::format("the conditions of a minimum hold to {:.2g}", step.gap.value_or(NAN));
  const auto stands_still = [](const Progress& now) { return now.change == 0; };
  if (history.size() > stuck_after && std::ranges::all_of(history.last(stuck_after), stands_still))
    return step.shortfall;
  return std::nullopt;
}

/// For how many iterations neither the change nor an ε has halved.
Index idle_iterations(std::span<const Progress> history) {
  const Progress* mark = &history.front();
  for (const Progress& now : history) {
    bool halved = now.change < mark->change / 2;
    for (std::size_t i = 0; i < now.epsilons.size(); ++i)
      halved = halved || now.epsilons[i] < mark->epsilons[i] / 2;
    if (halved) mark = &now;
  }
  return history.back().iteration - mark->iteration;
}

}  // namespace

template <Scalar S>
std::optional<Ending> ending_of(const Problem<S>& problem, Solves solves,
                                const AttemptOptions& attempt, const State<S>& state,
                                std::span<const Progress> history) {
  const StopRule& stop = problem.stop;
  if (stop.stages && state.iteration >= *stop.stages) {
    return Ending{Ending::Reason::at_rest,
                  fmt::format("stage {} is the last that was asked for", state.iteration)};
  }
  Reason rest;
  std::string why_not;
  if (solves == Solves::limit) {
    rest = at_limit(state.step, history);
  } else if (state.change == 0 && problem.op->norm_of(problem.op->measurements()) == 0) {
    rest = "the measurements are all zero";
  } else if (history.size() > 1 && state.iteration >= stop.min_iterations) {
    // The first step of an attempt has weights from before it, and so shows nothing.
    rest = within_tolerance(stop, history);
    // A descent may crawl, so a short move does not show that it is near.
    if (solves == Solves::descent && !stop.rank_repeats &&
        distance_to_rest(history) > stop.tolerance)
      rest.reset();
    if (!rest) rest = within_noise(problem, attempt, state.step, history);
    // An ε that follows the residual stands still when X does.
    if (rest && !state.step.residual &&
        waits_for_epsilon(problem, state, history, attempt.pace > 0)) {
      rest.reset();
      why_not = " while ε was still falling";
    }
  }
  if (rest) return Ending{Ending::Reason::at_rest, std::move(*rest)};
  if (state.iteration < stop.max_iterations) return std::nullopt;
  if (solves == Solves::limit) why_not = ", and the step " + state.step.shortfall;
  if (why_not.empty())
    why_not = fmt::format(" with relative change {:.2g}, above the tolerance {:g}", state.change,
                          stop.tolerance);
  return Ending{Ending::Reason::out_of_budget,
                fmt::format("reached stop.max_iterations = {}{}", stop.max_iterations, why_not)};
}

template <Scalar S>
bool is_slow(Solves solves, const AttemptOptions& attempt, const State<S>& state,
             std::span<const Progress> history) {
  const auto has_outrun_x = [&](const TermState<S>& term) {
    return term.epsilon < attempt.lag * state.change * largest_magnitude(term);
  };
  if (attempt.lag > 0 && solves != Solves::limit && std::ranges::any_of(state.terms, has_outrun_x))
    return true;
  const auto ends_stretch = [](Index count, Index stretch) {
    return stretch > 0 && count > 0 && count % stretch == 0;
  };
  return ends_stretch(std::ssize(history), attempt.iterations) ||
         (attempt.patience > 0 && ends_stretch(idle_iterations(history), attempt.patience));
}

double distance_to_rest(std::span<const Progress> history) {
  constexpr double rounding = 1e-14;
  constexpr double slowest_rate = 0.999;
  const double change = history.back().change;
  const Index span = std::min<Index>(std::ssize(history) - 1, 3);
  if (span == 0 || change < rounding) return change;
  const double rate = std::pow(change / history.rbegin()[span].change, 1.0 / span);
  return change / (1 - std::min(rate, slowest_rate));
}

template std::optional<Ending> ending_of(const Problem<double>&, Solves, const AttemptOptions&,
                                         const State<double>&, std::span<const Progress>);
template std::optional<Ending> ending_of(const Problem<Complex>&, Solves, const AttemptOptions&,
                                         const State<Complex>&, std::span<const Progress>);
template bool is_slow(Solves, const AttemptOptions&, const State<double>&,
                      std::span<const Progress>);
template bool is_slow(Solves, const AttemptOptions&, const State<Complex>&,
                      std::span<const Progress>);

}  // namespace irls
