#include "engine/run.hpp"

#include "engine/optimality.hpp"
#include "engine/pacing.hpp"
#include "engine/reweight.hpp"
#include "engine/term_model.hpp"
#include "irls/kit/operator_forms.hpp"
#include "linalg/change_meter.hpp"
#include "plugin/step.hpp"

namespace irls {
namespace {

template <Scalar S>
Progress progress_of(const Problem<S>& problem, const State<S>& state, double seconds) {
  return {
      .iteration = state.iteration,
      .change = state.change,
      .epsilons = epsilons_of(state),
      .active = state.terms.empty() ? 0 : active_count(problem.terms.front(), state.terms.front()),
      .inner_iterations = state.step.inner_iterations,
      .seconds = seconds};
}

/// The first step is plain least squares, so if it misses the measurements, every matrix does.
template <Scalar S>
void require_consistent(const Problem<S>& problem, const Iterate<S>& first) {
  const bool exact = problem.fit.type == Fit::Type::exact ||
                     (problem.fit.type == Fit::Type::penalty && problem.fit.lambda == 0);
  if (!exact || !problem.op->template as<LinearOperator<S>>() || sampled_pattern(*problem.op) ||
      !problem.constraints.empty())
    return;
  if (relative_residual(*problem.op, first) > 1e-6) {
    throw Error(
        "the measurements are inconsistent: some repeat others with different values, so no "
        "matrix fits them exactly. Use a fit that allows for noise, such as `penalty`");
  }
}

template <Scalar S>
class Loop {
 public:
  Loop(const Problem<S>& problem, const StepOffer<S>& step, const AttemptOptions& attempt)
      : problem_(problem),
        step_(step),
        attempt_(attempt),
        meter_(problem.op->shape(), problem.op->shard(), problem.seed),
        finds_gap_(step.solves == Solves::model && has_duality_gap(problem) &&
                   can_form_iterate(problem)) {}

  /// It throws Breakdown, and leaves the state as it was, if a plugin fails.
  void iterate(State<S>& state) const {
    StepResult<S> result = take_step(*step_.step->solver, subproblem(problem_, state), state.step);
    const double change = meter_.relative_change(state.x(), result.x);
    const auto is_unweighted = [](const TermState<S>& term) { return std::isinf(term.epsilon); };
    if (state.iteration == 0 && result.shortfall.empty() && step_.solves != Solves::limit &&
        !(problem_.offers_limit && has_norm_limit(problem_)) &&
        std::ranges::all_of(state.terms, is_unweighted))
      require_consistent(problem_, result.x);
    double pace = attempt_.pace;
    if (needs_gap(state, change) && result.spectrum.values.size() == 0) {
      const Gaps gaps = duality_gaps(problem_, state, result.x);
      result.gap = gaps.stated;
      if (pace > 0 && is_behind(state, gaps.smoothed)) pace = 1;
    }
    if (!result.residual && std::ranges::any_of(problem_.terms, reads_residual))
      result.residual = relative_misfit(problem_, result);
    const auto lower = [&](std::span<TermView> all, std::size_t i) {
      all[i].residual = result.residual;
      if (step_.solves != Solves::limit) return next_epsilon(problem_.terms[i], all, i, pace);
      // An ε that has fallen to 0 only tells which magnitudes are zero.
      const double last = problem_.terms[i].smoothing->final_epsilon().value_or(0);
      return last > 0 ? last : std::max(1e-9 * all[i].largest(), 1e-100);
    };
    Svd<S> spectrum = std::exchange(result.spectrum, {});
    if (attempt_.momentum && step_.solves != Solves::limit) {
      auto [anchor, momentum] = extrapolate(state, result.x.dense());
      state.terms =
          reweight<S>(problem_, state, Iterate<S>(anchor), change, std::move(spectrum), lower);
      state.anchor = std::move(anchor);
      state.momentum = momentum;
    } else {
      state.terms = reweight<S>(problem_, state, result.x, change, std::move(spectrum), lower);
    }
    state.change = change;
    state.step = std::move(result);
    ++state.iteration;
  }

 private:
  static bool reads_residual(const Term<S>& term) {
    return !term.on_residual && term.smoothing->estimates_scale();
  }

  /// The gap takes as long as an iteration, so it is found only if the attempt may end or wait.
  bool needs_gap(const State<S>& last, double change) const {
    const StopRule& stop = problem_.stop;
    return finds_gap_ && (attempt_.pace > 0 || change <= stop.tolerance || stop.remaining > 0 ||
                          stop.rank_repeats || last.iteration + 1 >= budget_of(stop));
  }

  const Problem<S>& problem_;
  const StepOffer<S>& step_;
  const AttemptOptions& attempt_;
  ChangeMeter<S> meter_;
  bool finds_gap_;
};

}  // namespace

template <Scalar S>
Ending run(const Problem<S>& problem, const StepOffer<S>& step, const AttemptOptions& attempt,
           State<S>& state, std::vector<Progress>& history, const Watch& watch) {
  const Loop<S> loop(problem, step, attempt);
  // Processes that share a solve can stop only together.
  const std::atomic<bool>* flag =
      problem.op->shard().team().is_alone() ? InterruptScope::flag() : nullptr;
  for (bool goes_on = true;;) {
    if (const auto own = own_history(state, history); !own.empty()) {
      if (auto ending = ending_of(problem, step.solves, attempt, state, own)) return *ending;
      if (goes_on && watch.gives_up && is_slow(step.solves, attempt, state, own) &&
          watch.gives_up()) {
        return {Ending::Reason::too_slow, fmt::format("step '{}' was given up after {} iterations",
                                                      step.step->name, own.size())};
      }
    }
    if (!goes_on) return {};
    try {
      const InterruptScope armed(flag, true);
      loop.iterate(state);
    } catch (const Breakdown& breakdown) {
      problem.op->shard().team().require_common(breakdown.what());
      return {Ending::Reason::failed,
              fmt::format("iteration {} with step '{}' failed: {}", state.iteration + 1,
                          step.step->name, breakdown.what())};
    }
    history.push_back(progress_of(problem, state, watch.clock.seconds()));
    goes_on = !watch.observer || watch.observer(history.back());
  }
}

template Ending run(const Problem<double>&, const StepOffer<double>&, const AttemptOptions&,
                    State<double>&, std::vector<Progress>&, const Watch&);
template Ending run(const Problem<Complex>&, const StepOffer<Complex>&, const AttemptOptions&,
                    State<Complex>&, std::vector<Progress>&, const Watch&);

}  // namespace irls
