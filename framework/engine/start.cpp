// The first ε of an attempt.
#include "engine/optimality.hpp"
#include "engine/pacing.hpp"
#include "engine/reweight.hpp"
#include "engine/run.hpp"
#include "linalg/change_meter.hpp"
#include "plugin/step.hpp"

namespace irls {
namespace {

/// Measures the state's X, and lets each rule run on it until its ε is down to `share` of the
/// largest magnitude, or stops falling.
template <Scalar S>
std::vector<TermState<S>> settled_at(double share, const Problem<S>& problem,
                                     const State<S>& state) {
  const auto settle = [&](std::span<const TermView> all, std::size_t i) {
    constexpr int most_rounds = 1000;
    const Term<S>& term = problem.terms[i];
    const double target = share * all[i].largest();
    if (term.smoothing->estimates_scale() || term.regulariser->has_kink())
      return next_epsilon(term, all, i);
    if (target == 0) return HUGE_VAL;
    if (term.smoothing->falls_to_zero()) return target;
    std::vector<TermView> views(all.begin(), all.end());
    double& epsilon = views[i].epsilon;
    for (int round = 0; round < most_rounds && epsilon > target; ++round) {
      if (const double before = std::exchange(epsilon, next_epsilon(term, views, i));
          epsilon == before)
        break;
    }
    return std::max(epsilon, target);
  };
  return reweight<S>(problem, state, state.x(), 1, {}, settle);
}

}  // namespace

template <Scalar S>
void weigh_start(const Problem<S>& problem, State<S>& state) {
  if (state.x().is_whole() && problem.terms.size() == 1 &&
      problem.terms.front().smoothing->estimates_scale() &&
      problem.op->residual(state.x()).allFinite())
    state.terms = settled_at(0, problem, state);
}

template <Scalar S>
void suit_start(const Problem<S>& problem, const StepOffer<S>& step, State<S>& state) {
  if (problem.terms.empty() || step.solves == Solves::limit) return;
  // At so small an ε, the trial step moves X only as far as X is wrong.
  constexpr double trial_share = 1e-6;
  // One step removes only a part of the error.
  constexpr double steps_to_come = 3;
  constexpr double greatest_share = 0.3;
  State<S> trial = state;
  trial.terms = settled_at(trial_share, problem, state);
  const Iterate<S> moved = take_step(*step.step->solver, subproblem(problem, trial), trial.step).x;
  const ChangeMeter<S> meter(problem.op->shape(), problem.op->shard(), problem.seed);
  const double error = meter.relative_change(state.x(), moved);
  // A start that is far too small must not hold ε down.
  const double growth = std::max(1.0, meter.size(moved) / meter.size(state.x()));
  state.terms = settled_at(growth * std::clamp(steps_to_come * error, trial_share, greatest_share),
                           problem, state);
}

template <Scalar S>
void carry_on(const Problem<S>& problem, const AttemptOptions& attempt, State<S>& state) {
  // A convex solve is stuck if ε fell faster than X could follow, and its gap shows by how much.
  if (attempt.pace > 0 && is_convex(problem))
    raise_epsilons(problem, state, std::clamp(state.step.gap.value_or(0), 1e-3, 0.1));
  const bool was_ahead = std::exchange(state.anchor, {}).size() > 0;
  state.momentum = 0;
  state.step = {std::move(state.step.x)};
  if (!was_ahead) return;
  state.terms = reweight<S>(problem, state, state.x(), state.change, {},
                            [](auto all, std::size_t i) { return all[i].epsilon; });
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                    \
  template void weigh_start(const Problem<S>&, State<S>&);                     \
  template void suit_start(const Problem<S>&, const StepOffer<S>&, State<S>&); \
  template void carry_on(const Problem<S>&, const AttemptOptions&, State<S>&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
