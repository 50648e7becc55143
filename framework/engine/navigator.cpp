#include "engine/navigator.hpp"

#include <algorithm>
#include <array>

#include "irls/base/error.hpp"

namespace irls {
namespace {

/// A leg of the main step is looked at after this many iterations without progress.
constexpr Index review_interval = 20;

/// How the part of X that has the stated rank misses the data.
struct Misfit {
  double relative;
  /// The share of the measurements that carry it: 1/3 for Gaussian noise.
  double share;
  /// Measurements for each degree of freedom.
  double oversampling;

  /// A bad minimum of well-sampled data leaves its misfit in a few rows and columns.
  bool is_concentrated() const { return share < 0.02; }
  /// With fewer samples than this, its misfit is spread like noise.
  bool proves_noise() const { return !is_concentrated() && oversampling > 1.7; }
};

/// Whether two other starts ended about here, and none lower.
bool is_confirmed(double misfit, const std::vector<double>& earlier) {
  constexpr double alike = 1.05;
  return std::ranges::count_if(earlier, [&](double other) { return other < alike * misfit; }) >=
             2 &&
         misfit < alike * std::ranges::min(earlier);
}

template <Scalar S>
bool has_stated_rank(const Problem<S>& problem) {
  return problem.terms.size() == 1 && problem.fit.type == Fit::Type::exact &&
         problem.terms.front().regulariser->structure() == Structure::singular_values &&
         problem.terms.front().smoothing->order();
}

template <Scalar S>
Misfit misfit_at_rank(const Problem<S>& problem, const State<S>& state) {
  const Operator<S>& op = *problem.op;
  const Magnitudes<S>& at = state.terms.front().magnitudes;
  const Index rank = std::min(*problem.terms.front().smoothing->order(), at.v.cols());
  Matrix<S> left = at.u.leftCols(rank);
  for (Index j = 0; j < rank; ++j) left.col(j) *= at.values(j);
  const double size = std::max(op.norm_of(op.measurements()), 1e-300);
  std::array<double, 3> sums{static_cast<double>(op.size())};
  for (const S& value : op.residual({op.shard(), std::move(left), at.v.leftCols(rank)})) {
    const double square = std::norm(value / size);
    sums[1] += square;
    sums[2] += square * square;
  }
  op.shard().team().sum(sums.data(), sums.size());
  const auto [count, squares, fourths] = sums;
  const Shape shape = op.shape();
  return {std::sqrt(squares), fourths > 0 ? squares * squares / fourths / count : 1,
          count / std::max<double>(1, rank * (shape.rows + shape.cols - rank))};
}

/// The relative residual below which an iterate that meets the tolerance fits the data.
double exactness(const StopRule& stop) { return std::max(10 * stop.tolerance, 1e-8); }

}  // namespace

template <Scalar S>
Navigator<S>::Navigator(const Problem<S>& problem)
    : problem_(problem), main_(choose_step(problem)), has_shortcut_(takes_shortcut(problem)) {}

template <Scalar S>
const NamedStep<S>& Navigator<S>::step(const State<S>& state) const {
  return on_shortcut(state) ? problem_.shortcut->step : main_;
}

template <Scalar S>
Move Navigator<S>::decide(const State<S>& state, std::span<const Progress> history) const {
  const Index length = std::min(state.iteration - state.course.leg_start, std::ssize(history));
  if (length <= 0) return {};
  const std::span<const Progress> leg = history.last(length);
  std::optional<Verdict> verdict = check_stop(problem_.stop, leg);
  // A shortcut may crawl, and must not end farther from the answer than the main step would.
  if (on_shortcut(state) && state.iteration < problem_.stop.max_iterations &&
      !problem_.stop.stages && distance_to_rest(leg) > problem_.stop.tolerance)
    verdict.reset();
  if (verdict && verdict->status == Status::converged) return judge_convergence(state, *verdict);
  if (verdict) return review_minimum(state, {Move::Kind::end, *verdict});

  const Index idle = idle_iterations(leg);
  if (on_shortcut(state))
    return {idle >= problem_.shortcut->patience ? Move::Kind::hand_over : Move::Kind::go_on};
  return idle > 0 && idle % review_interval == 0 ? review_minimum(state, {}) : Move{};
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
  if (move.verdict.status == Status::converged) return move;
  if (state.iteration < problem_.stop.max_iterations) return {Move::Kind::hand_over};
  return review_minimum(state, std::move(move));
}

template <Scalar S>
Move Navigator<S>::review_minimum(const State<S>& state, Move move) const {
  if (problem_.stop.restarts == 0 || !has_stated_rank(problem_)) return move;
  const std::vector<double>& earlier = state.course.misfits;
  const Misfit misfit = misfit_at_rank(problem_, state);
  move.misfit = misfit.relative;
  const bool goes_on = move.kind == Move::Kind::go_on;
  if (misfit.relative <= exactness(problem_.stop) || misfit.proves_noise() ||
      (goes_on && !misfit.is_concentrated()))
    return move;
  const bool confirmed = is_confirmed(misfit.relative, earlier);
  if (!confirmed && std::ssize(earlier) < problem_.stop.restarts &&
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
                                       state.iteration + 1, main_.name, cause)}};
}

template <Scalar S>
void Navigator<S>::make(const Move& move, State<S>& state) const {
  if (move.kind == Move::Kind::go_on) return;
  if (move.kind == Move::Kind::hand_over) {
    state.course.leg_start = state.iteration;
    state.course.past_shortcut = true;
    state.step = {std::move(state.step.x)};
    return;
  }
  const Index iteration = state.iteration;
  Course<S> course = std::exchange(state.course, {.leg_start = state.course.leg_start,
                                                  .past_shortcut = state.course.past_shortcut});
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
    course.past_shortcut = false;
    state = initial_state(problem_);
    state.course = std::move(course);
  }
  state.iteration = iteration;
}

template class Navigator<double>;
template class Navigator<Complex>;

}  // namespace irls
