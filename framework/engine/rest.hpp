// Exceptions to the stop rule that need the state: X may be done before it rests, or rest too soon.
#pragma once

#include "engine/measure.hpp"
#include "engine/stopping.hpp"
#include "irls/engine/engine.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls {

/// Ends a robust fit whose X has less left to move than the noise that δ has found.
template <Scalar S>
std::optional<Verdict> within_noise(const Problem<S>& problem, const State<S>& state,
                                    std::span<const Progress> leg) {
  if (problem.stop.noise == 0 || problem.fit.type != Fit::Type::robust ||
      leg.back().iteration < problem.stop.min_iterations || leg.size() < 4)
    return std::nullopt;
  const auto still_falls = [&](std::size_t i) {
    return leg.back().epsilons[i] < 0.98 * leg.rbegin()[3].epsilons[i];
  };
  // While δ still falls, it measures the error of X and not the noise. So it does while a rescue
  // holds ε above a part of X.
  if (still_falls(problem.terms.size() - 1) || (state.course.pace > 0 && still_falls(0)))
    return std::nullopt;
  const Operator<S>& op = *problem.op;
  const double typical =
      op.norm_of(op.measurements()) / std::sqrt(op.shard().team().sum(op.size()));
  const double rest = distance_to_rest(leg);
  if (!(rest <= problem.stop.noise * leg.back().epsilons.back() / typical)) return std::nullopt;
  return Verdict{Status::converged,
                 fmt::format("the changes still to come, about {:.2g}, are below the noise", rest)};
}

/// A start that is the least-squares fit does not move before the first reweighting.
template <Scalar S>
bool must_reweight_its_start(const Problem<S>& problem, const State<S>& state) {
  return state.iteration == 1 && problem.op->template as<NonlinearOperator>() &&
         !problem.terms.empty() && !problem.stop.stages && problem.stop.max_iterations > 1;
}

/// X may rest while ε falls: if ε lies above all magnitudes, or those above it are fixed by the
/// data or weigh nothing. That is no answer while ε has still to pass one that is not negligible.
template <Scalar S>
bool waits_for_epsilon(const StopRule& stop, const std::vector<Term<S>>& terms,
                       const State<S>& state, std::span<const Progress> leg) {
  if (leg.size() < 2 || stop.stages || stop.rank_repeats) return false;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    const double used = leg.rbegin()[1].epsilons[i];
    if (terms[i].on_residual || std::isinf(used) || state.terms[i].epsilon > 0.9999 * used)
      continue;
    const double largest = largest_magnitude(state.terms[i]);
    // A magnitude that is on its way to 0 with ε shows in the change of X.
    const double negligible = largest < used ? 0 : std::max(1e-6, 1e4 * state.change) * largest;
    const auto values = state.terms[i].magnitudes.values.array();
    if ((values > negligible && values < used).any()) return true;
  }
  return false;
}

}  // namespace irls
