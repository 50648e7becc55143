#include "engine/navigator.hpp"

#include <algorithm>

#include "engine/doubts.hpp"
#include "engine/misfit.hpp"
#include "engine/rescue.hpp"
#include "engine/rest.hpp"
#include "irls/base/error.hpp"

namespace irls {
namespace {

/// A leg of the main step is looked at after this many iterations without progress.
constexpr Index review_interval = 20;

/// A first leg that takes this long is rescued.
constexpr Index slow_leg = 250;

/// The relative residual below which an iterate that meets the tolerance fits the data.
double exactness(const StopRule& stop) { return std::max(10 * stop.tolerance, 1e-8); }

/// Takes back a success that plainly misses an exact fit. A step for transforms judges its residual
/// against the size of X, which may have run away.
template <Scalar S>
Move held_to_fit(Move move, const Problem<S>& problem, const State<S>& state) {
  if (!move.succeeds() || problem.fit.type != Fit::Type::exact || problem.stop.stages ||
      std::ranges::all_of(problem.terms, [](const Term<S>& term) { return !term.transform; }))
    return move;
  if (!move.residual) move.residual = relative_residual(*problem.op, state.x());
  if (*move.residual <= std::max(1e-3, exactness(problem.stop))) return move;
  move.verdict = {Status::stalled,
                  fmt::format("X came to rest at a relative residual of {:.2g}, which is no exact "
                              "fit. If the data and the terms leave a part of X free, add bounds "
                              "or a small term on X itself",
                              *move.residual)};
  return move;
}

}  // namespace

template <Scalar S>
Navigator<S>::Navigator(const Problem<S>& problem)
    : problem_(problem),
      main_(choose_step(problem)),
      has_shortcut_(takes_shortcut(problem)),
      is_convex_(is_convex(problem)) {}

template <Scalar S>
const NamedStep<S>& Navigator<S>::step(const State<S>& state) const {
  if (&problem(state) == &problem_) return on_shortcut(state) ? problem_.shortcut->step : main_;
  return rescuer() ? *rescuer() : choose_step(*problem_.rescue);
}

template <Scalar S>
const NamedStep<S>* Navigator<S>::rescuer() const {
  try {
    if (!rescuer_) rescuer_ = &choose_step(*problem_.rescue);
  } catch (const Error&) {
    rescuer_ = nullptr;
  }
  return *rescuer_;
}

template <Scalar S>
bool Navigator<S>::wants_gap(const State<S>& last, double change) const {
  const StopRule& stop = problem_.stop;
  return is_convex_ && can_form_iterate(problem_) && step(last).solver->minimises() &&
         !is_at_limit(last) &&
         (last.course.rescues > 0 || change <= std::max(stop.tolerance, 1e3 * stop.remaining) ||
          last.iteration + 1 >= stop.max_iterations);
}

template <Scalar S>
Move Navigator<S>::decide(const State<S>& state, std::span<const Progress> history) const {
  const Index length = std::min(state.iteration - state.course.leg_start, std::ssize(history));
  if (length <= 0) return {};
  const std::span<const Progress> leg = history.last(length);
  if (is_at_limit(state)) return held_to_fit(judge_limit(state, leg), problem_, state);
  std::optional<Verdict> verdict = check_stop(problem_.stop, leg);
  if (!verdict && !is_convex_) verdict = within_noise(problem_, state, leg);
  if (must_reweight_its_start(problem_, state)) verdict.reset();
  if (verdict && verdict->status == Status::converged &&
      waits_for_epsilon(problem_.stop, problem_.terms, state, leg)) {
    if (state.iteration < problem_.stop.max_iterations) return {};
    verdict = {
        Status::max_iterations,
        fmt::format("reached stop.max_iterations = {} while ε was still falling", state.iteration)};
  }
  // A shortcut may crawl, and must not end farther from the answer than the main step would.
  if (on_shortcut(state) && state.iteration < problem_.stop.max_iterations &&
      !problem_.stop.stages && distance_to_rest(leg) > problem_.stop.tolerance)
    verdict.reset();
  if (verdict && verdict->status == Status::converged) {
    if (is_convex_ && !state.step.shortfall.empty() && may_rescue(state, 0) && rescues_at_limit())
      return {Move::Kind::accelerate};
    Move move = held_to_fit(judge_convergence(state, *verdict), problem_, state);
    return move.succeeds() ? test_answer(state, std::move(move)) : move;
  }
  if (verdict) return review_minimum(state, {Move::Kind::end, *verdict});
  return judge_progress(state, leg);
}

template <Scalar S>
Move Navigator<S>::judge_progress(const State<S>& state, std::span<const Progress> leg) const {
  const Index length = std::ssize(leg);
  const Index idle = idle_iterations(leg);
  if (on_shortcut(state))
    return {idle >= problem_.shortcut->patience ? Move::Kind::hand_over : Move::Kind::go_on};
  if ((length >= slow_leg || (is_convex_ && lags_behind_epsilon(state))) &&
      can_form_iterate(problem_) && may_rescue(state, 0) &&
      problem_.op->template as<LinearOperator<S>>())
    return {Move::Kind::accelerate};
  // Momentum has not helped, and the fit has already given up on part of the data.
  if (length == slow_leg && state.course.anchor.size() > 0 && !is_convex_ &&
      problem_.fit.type == Fit::Type::robust && may_rescue(state, 2) &&
      !doubt_about(problem_, state).empty())
    return {Move::Kind::retrace};
  return idle > 0 && idle % review_interval == 0 ? review_minimum(state, {}) : Move{};
}

template <Scalar S>
Move Navigator<S>::judge_limit(const State<S>& state, std::span<const Progress> leg) const {
  const std::string& shortfall = state.step.shortfall;
  if (shortfall.empty()) {
    return {Move::Kind::end,
            {Status::converged, fmt::format("the conditions of a minimum hold to {:.2g}",
                                            gap_of(state.step).value_or(0))}};
  }
  const std::string cause = fmt::format("step '{}' {}", step(state).name, shortfall);
  if (state.iteration >= problem_.stop.max_iterations) {
    return {Move::Kind::end,
            {Status::max_iterations,
             fmt::format("reached stop.max_iterations = {}, and {}", state.iteration, cause)}};
  }
  const bool rests = leg.size() > 50 && std::ranges::all_of(leg.last(50), [](const Progress& now) {
                       return now.change == 0;
                     });
  return rests ? Move{Move::Kind::end, {Status::stalled, cause}} : Move{};
}

template <Scalar S>
Move Navigator<S>::judge_convergence(const State<S>& state, Verdict verdict) const {
  const NamedStep<S>& solver = step(state);
  Move move{Move::Kind::end, std::move(verdict)};
  if (!state.step.shortfall.empty()) {
    move.verdict = {solver.solver->minimises() ? Status::max_iterations : Status::stalled,
                    fmt::format("step '{}' {}", solver.name, state.step.shortfall)};
  } else if (problem_.fit.type == Fit::Type::exact && !solver.solver->minimises()) {
    move.residual = relative_residual(*problem_.op, state.x());
    if (*move.residual > exactness(problem_.stop)) {
      move.verdict = {Status::stalled,
                      fmt::format("step '{}' came to rest at a relative residual of {:.2g}, which "
                                  "is no exact fit. Use another step, a higher rank or a fit that "
                                  "allows for noise",
                                  solver.name, *move.residual)};
    }
  }
  if (!on_shortcut(state)) return review_minimum(state, std::move(move));
  if (move.verdict.status == Status::converged) {
    move.misfit = move.residual.value_or(0);
    return move;
  }
  if (state.iteration < problem_.stop.max_iterations) return {Move::Kind::hand_over};
  return review_minimum(state, std::move(move));
}

template <Scalar S>
Move Navigator<S>::test_answer(const State<S>& state, Move move) const {
  if (problem_.stop.stages || problem_.stop.rank_repeats) return move;
  if (!is_convex_) {
    std::string doubt = doubt_about(problem_, state);
    if (doubt.empty()) {
      if (move.warning.empty()) move.warning = missed_sparsity(problem_, state);
      return move;
    }
    if (may_rescue(state, 2)) return {Move::Kind::retrace};
    move.verdict = {Status::stalled, std::move(doubt)};
    return move;
  }
  const double gap = gap_of(state.step).value_or(0);
  if (gap <= allowed_gap(problem_.stop)) return move;
  if (may_rescue(state, 1)) return {Move::Kind::accelerate};
  // The gap is only a bound, and a loose one where the dual point is not unique. A result that is
  // far simpler than its measurements, and fits them, is no stall.
  if (free_numbers(problem_, state).value_or(problem_.op->size()) < problem_.op->size())
    return move;
  move.verdict = {
      Status::stalled,
      fmt::format("X came to rest with a duality gap of {:.2g}, above the {:.2g} of a minimum, "
                  "because ε fell faster than X could follow. {}",
                  gap, allowed_gap(problem_.stop),
                  problem_.rescue ? "Let ε fall more slowly, or give it a floor"
                                  : "Let ε fall more slowly, or set `stop.rescue`")};
  return move;
}

template <Scalar S>
bool Navigator<S>::may_rescue(const State<S>& state, Index most_before) const {
  return problem_.rescue && !problem_.stop.stages && state.course.rescues <= most_before &&
         state.iteration < problem_.stop.max_iterations && state.step.centre.size() == 0 &&
         rescuer();
}

template <Scalar S>
void Navigator<S>::begin_rescue(Move::Kind kind, State<S>& state) const {
  Course<S> course{.leg_start = state.iteration,
                   .past_shortcut = true,
                   .misfits = state.course.misfits,
                   .rescues = state.course.rescues + 1};
  if (kind == Move::Kind::retrace) {
    course.pace = state.course.pace > 0 ? 1 - (1 - state.course.pace) / 3 : 0.85;
    state = initial_state(problem_);
    state.iteration = course.leg_start;
  } else {
    if (is_convex_ && !rescues_at_limit()) {
      course.pace = course.rescues == 1 ? 0.5 : 0.9;
      raise_epsilons(problem_, state, std::clamp(gap_of(state.step).value_or(0), 1e-3, 0.1));
    }
    if (!rescues_at_limit()) course.anchor = state.x().dense();
    state.step = {std::move(state.step.x)};
  }
  state.course = std::move(course);
}

template <Scalar S>
Move Navigator<S>::review_minimum(const State<S>& state, Move move) const {
  if (problem_.stop.restarts == 0 || problem_.fit.type != Fit::Type::exact ||
      !stated_rank(problem_))
    return move;
  const std::vector<double>& earlier = state.course.misfits;
  const Misfit misfit = misfit_at_rank(problem_, state);
  move.misfit = misfit.relative;
  const bool goes_on = move.kind == Move::Kind::go_on;
  if (misfit.relative <= exactness(problem_.stop) || misfit.proves_noise() ||
      (goes_on && !misfit.is_concentrated()))
    return move;
  const bool confirmed = is_confirmed(misfit.relative, earlier);
  if ((!confirmed || misfit.is_concentrated()) && std::ssize(earlier) < problem_.stop.restarts &&
      state.iteration < problem_.stop.max_iterations) {
    move.kind = Move::Kind::restart;
  } else if (!goes_on && move.verdict.status == Status::converged) {
    const std::string finding = fmt::format(
        "no matrix of rank {} was found to fit the data from {} starts, and the nearest misses it "
        "by {:.2g} of its norm",
        *problem_.terms.front().smoothing->order(), earlier.size() + 1,
        std::min(misfit.relative, state.course.best_misfit));
    if (misfit.is_concentrated() && !confirmed) {
      move.verdict = {Status::stalled,
                      finding +
                          ". The misfit lies in a few rows or columns and differs between "
                          "starts, as in a local minimum. Try another seed, more `stop.restarts` "
                          "or a lower rank"};
    } else {
      move.warning =
          finding +
          ". The data has noise, outliers or a higher rank, or else this is a local minimum";
    }
  }
  return move;
}

template <Scalar S>
Move Navigator<S>::decide_after_failure(const State<S>& state, std::string_view cause) const {
  if (on_shortcut(state)) return {Move::Kind::hand_over};
  return {Move::Kind::end,
          {Status::failed, fmt::format("iteration {} with step '{}' failed: {}",
                                       state.iteration + 1, step(state).name, cause)}};
}

template <Scalar S>
void Navigator<S>::make(const Move& move, State<S>& state) const {
  if (move.kind == Move::Kind::go_on) return;
  if (move.kind == Move::Kind::accelerate || move.kind == Move::Kind::retrace)
    return begin_rescue(move.kind, state);
  if (move.kind == Move::Kind::hand_over) {
    state.course.leg_start = state.iteration;
    state.course.past_shortcut = true;
    state.step = {std::move(state.step.x)};
    return;
  }
  const Index iteration = state.iteration;
  Course<S> course = std::exchange(state.course, {.leg_start = state.course.leg_start,
                                                  .past_shortcut = state.course.past_shortcut,
                                                  .rescues = state.course.rescues});
  const bool is_best = move.misfit < course.best_misfit;
  if (move.kind == Move::Kind::end) {
    if (course.best && !is_best) state = *course.best;
    state.course.misfits = std::move(course.misfits);
  } else {
    if (is_best && move.verdict.status == Status::converged) {
      course.best = std::make_shared<const State<S>>(std::move(state));
      course.best_misfit = move.misfit;
    }
    course.misfits.push_back(move.misfit);
    course.leg_start = iteration;
    // Each route has bad minima that draw it in from most starts, so the routes take turns.
    course.past_shortcut = course.rescues > 0 || course.misfits.size() % 2 == 0;
    course.anchor = {};
    state = initial_state(problem_);
    state.course = std::move(course);
  }
  state.iteration = iteration;
}

template class Navigator<double>;
template class Navigator<Complex>;

}  // namespace irls
