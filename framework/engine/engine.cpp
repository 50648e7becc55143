#include "irls/engine/engine.hpp"

#include <cmath>

#include "engine/change_meter.hpp"
#include "engine/measure.hpp"
#include "engine/navigator.hpp"
#include "engine/rescue.hpp"
#include "engine/subject.hpp"
#include "irls/base/error.hpp"
#include "irls/base/stopwatch.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "plugin/guard.hpp"
#include "plugin/step.hpp"

namespace irls {
namespace {

/// Magnitudes this far below the largest are rounding error.
constexpr double rounding = 1e-15;

double next_epsilon(const Smoothing& rule, const TermView& term, std::span<const TermView> all,
                    double pace) {
  const double proposed = guarded(rule.label, [&] { return rule.next(term, all); });
  require_finite(!std::isnan(proposed), rule);
  const double largest = term.largest();
  const double least = std::max(rounding * largest, pace * std::min(term.epsilon, largest));
  const double epsilon =
      std::min(rule.estimates_scale() ? HUGE_VAL : term.epsilon, std::max(proposed, least));
  return epsilon > 0 ? epsilon : term.epsilon;
}

/// Where a step has minimised the limit, ε only tells which magnitudes are zero.
constexpr double limit_epsilon = 1e-9;

/// Measures x and lowers each ε, at the pace given or else to the limit. It takes the step's
/// spectrum away.
template <Scalar S>
std::vector<TermState<S>> reweight(const Problem<S>& problem, const State<S>& last,
                                   StepResult<S>& step, const Iterate<S>& x, double change,
                                   std::optional<double> pace) {
  Random random(problem.seed, last.iteration + 1);
  const std::vector<Term<S>>& terms = problem.terms;
  std::vector<TermState<S>> states(terms.size());
  std::vector<TermView> views;
  std::vector<Subject<S>> subjects;
  subjects.reserve(terms.size());
  Svd<S> given = std::exchange(step.spectrum, {});
  const bool has_spectrum = given.values.size() > 0;
  const bool has_vectors = given.v.cols() > 0;
  const auto is_given = [&](const Term<S>& term) {
    return has_spectrum && !term.on_residual && (!term.transform || !has_vectors) &&
           term.regulariser->structure() == Structure::singular_values;
  };
  Index takers = std::ranges::count_if(terms, is_given);
  for (std::size_t i = 0; i < terms.size(); ++i) {
    subjects.emplace_back(terms[i], *problem.op, x);
    states[i] = {
        last.terms[i].epsilon,
        is_given(terms[i])
            ? from_svd<S>(subjects[i].shape(), --takers > 0 ? given : std::exchange(given, {}))
            : measure(terms[i], subjects[i], last.terms[i], change, random)};
    views.push_back(view_of(problem, i, states[i]));
    views.back().iteration = last.iteration;
  }
  for (std::size_t i = 0; i < terms.size(); ++i) {
    states[i].epsilon = pace ? next_epsilon(*terms[i].smoothing, views[i], views, *pace)
                             : std::max(limit_epsilon * views[i].largest(), 1e-100);
  }
  for (std::size_t i = 0; i < terms.size(); ++i) {
    if (!is_given(terms[i])) extend_to_epsilon(terms[i], subjects[i], states[i], random);
  }
  return states;
}

template <Scalar S>
Progress progress_of(const Problem<S>& problem, const State<S>& state, double seconds) {
  Progress progress{
      .iteration = state.iteration,
      .change = state.change,
      .active = state.terms.empty() ? 0 : active_count(problem.terms.front(), state.terms.front()),
      .inner_iterations = state.step.inner_iterations,
      .seconds = seconds};
  for (const TermState<S>& term : state.terms) progress.epsilons.push_back(term.epsilon);
  return progress;
}

template <Scalar S>
void describe_rank(const Term<S>& term, const TermState<S>& state, Summary& summary) {
  if (term.on_residual || state.magnitudes.structure != Structure::singular_values) return;
  const RealVector& values = state.magnitudes.values;
  summary.spectrum.assign(values.begin(), values.end());
  summary.rank =
      std::min(active_count(term, state), term.smoothing->order().value_or(values.size()));
  if (summary.rank < values.size() && values(0) > 0)
    summary.tail = values(summary.rank) / values(0);
}

/// The first step is plain least squares, so if it misses the measurements, every matrix does.
template <Scalar S>
void require_consistent(const Problem<S>& problem, const Iterate<S>& first) {
  const bool exact = problem.fit.type == Fit::Type::exact ||
                     (problem.fit.type == Fit::Type::penalty && problem.fit.lambda == 0);
  if (!exact || !problem.op->template as<LinearOperator<S>>() ||
      problem.op->template as<SamplesEntries>() || !problem.constraints.empty() ||
      problem.offers_limit)
    return;
  if (relative_residual(*problem.op, first) > 1e-6) {
    throw Error(
        "the measurements are inconsistent: some repeat others with different values, so no "
        "matrix fits them exactly. Use a fit that allows for noise, such as `penalty`");
  }
}

/// One iteration. It throws Breakdown, and leaves the state as it was, if a plugin fails.
template <Scalar S>
void iterate(const Navigator<S>& navigator, const ChangeMeter<S>& meter, State<S>& state) {
  const Problem<S>& problem = navigator.problem(state);
  StepResult<S> result =
      take_step(*navigator.step(state).solver, subproblem(problem, state), state.step);
  const double change = meter.relative_change(state.x(), result.x);
  if (state.iteration == 0 && result.shortfall.empty()) require_consistent(problem, result.x);
  std::optional<double> gap;
  if (navigator.wants_gap(state, change) && result.spectrum.values.size() == 0)
    gap = result.diagnostics["optimality"] = duality_gap(problem, state, result.x);
  std::optional<double> pace;
  if (!navigator.is_at_limit(state)) pace = pace_after(problem, state, gap);
  if (Course<S>& course = state.course; course.anchor.size() > 0) {
    auto [anchor, momentum] = extrapolate(course, state.x().dense(), result.x.dense());
    state.terms = reweight(problem, state, result, Iterate<S>(anchor), change, pace);
    course.anchor = std::move(anchor);
    course.momentum = momentum;
  } else {
    state.terms = reweight(problem, state, result, result.x, change, pace);
  }
  state.change = change;
  state.step = std::move(result);
  ++state.iteration;
}

/// If `flag` interrupts it, the state is again that from which the move was decided, as a
/// checkpoint needs.
template <Scalar S>
void move_and_iterate(const Navigator<S>& navigator, const ChangeMeter<S>& meter, const Move& move,
                      const std::atomic<bool>* flag, State<S>& state) {
  std::optional<State<S>> before;
  if (flag && move.kind != Move::Kind::go_on) before = state;
  navigator.make(move, state);
  try {
    const InterruptScope armed(flag, true);
    iterate(navigator, meter, state);
  } catch (const Interrupted&) {
    if (before) state = std::move(*before);
    throw;
  }
}

/// A robust loss keeps a good start, which plain least squares would leave for the outliers.
template <Scalar S>
void weigh_the_start(const Problem<S>& problem, State<S>& state) {
  if (state.iteration == 0 && problem.op->template as<NonlinearOperator>() &&
      problem.terms.size() == 1 && problem.terms.front().smoothing->estimates_scale() &&
      problem.op->residual(state.x()).allFinite())
    state.terms = reweight(problem, state, state.step, state.x(), 1, 0.0);
}

/// The figures that every solve reports, unless its step has given them.
template <Scalar S>
void add_figures(const Problem<S>& problem, const State<S>& state, Summary& summary) {
  auto& figures = summary.diagnostics;
  if (!state.course.misfits.empty()) figures["restarts"] = state.course.misfits.size();
  if (state.course.rescues > 0) figures["rescues"] = state.course.rescues;
  if (summary.history.empty()) return;
  const Operator<S>& op = *problem.op;
  const double residual = summary.residual * op.norm_of(op.measurements());
  figures.try_emplace("objective", reported_objective(problem, state, residual));
  figures.try_emplace(
      "optimality",
      state.course.leg_start < std::ssize(summary.history)
          ? distance_to_rest(std::span(summary.history).subspan(state.course.leg_start))
          : state.change);
}

}  // namespace

template <Scalar S>
Summary solve(const Problem<S>& problem, State<S>& state, const Observer& observer,
              std::vector<Progress> history) {
  const ComputeScope scope;
  const Stopwatch clock;
  const Navigator<S> navigator(problem);
  const ChangeMeter<S> meter(problem.op->shape(), problem.op->shard(), problem.seed);
  const Team& team = problem.op->shard().team();

  // Processes that share a solve can stop only together.
  const std::atomic<bool>* flag = team.is_alone() ? InterruptScope::flag() : nullptr;

  weigh_the_start(problem, state);
  Move move = navigator.decide(state, history);
  while (move.kind != Move::Kind::end) {
    try {
      move_and_iterate(navigator, meter, move, flag, state);
    } catch (const Interrupted&) {
      if (history.empty()) throw;
      if (observer) observer(history.back());
      move = {Move::Kind::end, {Status::cancelled, "cancelled"}};
      break;
    } catch (const Breakdown& breakdown) {
      move = navigator.decide_after_failure(state, breakdown.what());
      team.require_common(move.kind == Move::Kind::end ? move.verdict.message : breakdown.what());
      continue;
    }
    const Progress& progress = history.emplace_back(progress_of(problem, state, clock.seconds()));
    move = navigator.decide(state, history);
    if (!team.all(!observer || observer(progress)) && move.kind != Move::Kind::end)
      move = {Move::Kind::end, {Status::cancelled, "cancelled"}};
  }
  navigator.make(move, state);

  Summary summary{.status = move.verdict.status,
                  .message = move.verdict.message,
                  .step = navigator.step(state).name,
                  .iterations = state.iteration,
                  .diagnostics = state.step.diagnostics,
                  .history = std::move(history)};
  if (!move.warning.empty()) summary.warnings.push_back(move.warning);
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    describe_rank(problem.terms[i], state.terms[i], summary);
  }
  summary.residual = move.residual ? *move.residual : relative_residual(*problem.op, state.x());
  add_figures(problem, state, summary);
  summary.seconds = clock.seconds();
  return summary;
}

template Summary solve(const Problem<double>&, State<double>&, const Observer&,
                       std::vector<Progress>);
template Summary solve(const Problem<Complex>&, State<Complex>&, const Observer&,
                       std::vector<Progress>);

}  // namespace irls
