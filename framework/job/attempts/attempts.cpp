#include "job/attempts/attempts.hpp"

#include "engine/term_model.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "job/attempts/relaxed.hpp"
#include "job/attempts/search.hpp"
#include "job/attempts/settled.hpp"
#include "job/attempts/summary.hpp"
#include "job/attempts/verdict.hpp"

namespace irls {
namespace {

template <Scalar S>
class Attempts {
 public:
  Attempts(const Problem<S>& problem, State<S>& state, const Listeners& listeners,
           std::vector<Progress> history)
      : problem_(problem),
        plans_(problem),
        state_(state),
        listeners_(listeners),
        history_(std::move(history)) {}

  Summary solve() && {
    if (state_.iteration == 0) begin();
    if (state_.log.current >= plans_.size() || !plan().is_possible())
      throw Error("the solve to be resumed is in an attempt that this problem does not have");
    while (true) {
      Ending ending = make_attempt();
      if (settles_after(ending)) {
        keep_for_interrupt();
        begin_settling(plan().problem, plan().offer.solves, state_);
        continue;
      }
      if (state_.log.settles && !is_cancelled_) {
        keep_for_interrupt();
        cut_to_rank(plan().problem, state_);
      }
      Verdict verdict = judge(plan(), state_, ending, state_.log.figures);
      if (attempt().relaxed) hold_to_constraints(problem_, state_.step.x, verdict);
      const std::optional<Index> next =
          verdict.standing == Verdict::Standing::answer ? std::nullopt : next_after(verdict);
      if (!next || is_cancelled_) return finish(std::move(verdict), next.has_value());
      move_on(*next, std::move(ending), verdict);
    }
  }

 private:
  using Start = AttemptOptions::Start;

  const Attempt<S>& attempt() const { return problem_.attempts[state_.log.current]; }
  const AttemptPlan<S>& plan() const { return plans_.at(state_.log); }
  bool goes_on(Index number) const { return problem_.attempts[number].start == Start::last; }

  /// An X that the caller has put into the initial state is a start like the problem's.
  void begin() {
    state_.log.current = plans_.first_from(state_.log.current).value_or(plans_.size());
    const auto is_set = [](const TermState<S>& term) { return std::isfinite(term.epsilon); };
    if (state_.log.current == plans_.size() || std::ranges::any_of(state_.terms, is_set)) return;
    const Iterate<S> usual = initial_state(problem_).x();
    const Iterate<S>& x = state_.x();
    if (x.shape() != usual.shape()) {
      throw Error("the start is {} x {}, but X is {} x {}", x.shape().rows, x.shape().cols,
                  usual.shape().rows, usual.shape().cols);
    }
    const bool is_own = usual.is_whole() ? x.dense() != usual.dense()
                                         : x.is_whole() || x.left().cols() > 0 || x.pattern();
    if (is_own) return replace_state(state_at(plan(), x, true));
    start_afresh();
  }

  void replace_state(State<S> start) {
    start.iteration = start.attempt_start = state_.iteration;
    start.log = std::move(state_.log);
    state_ = std::move(start);
  }

  void start_afresh() {
    if (attempt().is_search()) return replace_state(initial_state(problem_));
    const bool is_random = attempt().start == Start::random;
    if (auto x = is_random ? std::nullopt : suggested_x(problem_))
      return replace_state(state_at(plan(), std::move(*x), true));
    Iterate<S> x = initial_x(problem_);
    if (Random random(problem_.seed, (1ULL << 43) + state_.log.current); is_random)
      x = random_x(problem_, attempt(), x, random);
    replace_state(state_at(plan(), std::move(x), needs_weights_from(problem_, is_random)));
  }

  Ending make_attempt() try {
    if (attempt().is_search()) {
      before_.reset();
      Ending ending = search(plan(), attempt(), state_, history_, listeners_.search_observer,
                             listeners_.memo, fmt::format("attempt {}", state_.log.current));
      is_cancelled_ = ending.reason == Ending::Reason::cancelled;
      return ending;
    }
    const auto hear = [&](const Progress& progress) {
      before_.reset();
      const Observer& observer = listeners_.observer;
      is_cancelled_ = !problem_.op->shard().team().all(!observer || observer(progress));
      return !is_cancelled_;
    };
    const AttemptOptions settling{.patience = attempt().patience, .settle = true};
    return run(plan().problem, plan().offer, state_.log.settles ? settling : attempt(), state_,
               history_, {hear, [&] { return gives_up(); }, clock_});
  } catch (const Interrupted&) {
    if (before_) state_ = std::move(*before_);
    if (history_.empty()) throw;
    if (listeners_.observer) listeners_.observer(history_.back());
    is_cancelled_ = true;
    return {};
  }

  bool settles_after(const Ending& ending) const {
    using enum Ending::Reason;
    if (!plan().settled || is_cancelled_ || state_.iteration >= budget_of(problem_.stop) ||
        (ending.reason != at_rest && ending.reason != too_slow))
      return false;
    const std::optional<double> known = state_.step.residual;
    return !fits_at_rank(problem_, state_, known ? *known : relative_misfit(problem_, state_.step));
  }

  /// If the next iteration is interrupted, a checkpoint needs the state that the last one left.
  void keep_for_interrupt() {
    if (InterruptScope::flag() && !before_) before_ = state_;
  }

  /// The next attempt that can be made, and that would not just repeat this one.
  std::optional<Index> following() const {
    if (compat::has_own_objective(state_.step)) return std::nullopt;
    if (state_.iteration >= budget_of(problem_.stop)) {
      // Each run of a search has a budget of its own.
      const Index next = state_.log.current + 1;
      const bool searches = next < plans_.size() && problem_.attempts[next].is_search();
      return searches && !problem_.stop.stages && plans_[next].is_possible() ? std::optional(next)
                                                                             : std::nullopt;
    }
    const auto repeats = [&](Index number) {
      return goes_on(number) && plan().is_repeated_by(plans_[number]);
    };
    std::optional<Index> next = plans_.first_from(state_.log.current + 1);
    while (next && repeats(*next)) next = plans_.first_from(*next + 1);
    return next;
  }

  /// A slow attempt gives way to one that goes on from its X. To one that would throw its work
  /// away, it gives way only if a check objects to that X.
  bool gives_up() const {
    if (settles_after({Ending::Reason::too_slow})) return true;
    const std::optional<Index> next = following();
    return next &&
           (goes_on(*next) ||
            judge(plan(), state_, {Ending::Reason::too_slow}, state_.log.figures).has_objection);
  }

  /// If a step ran out of its own iterations, only another step is of any use.
  std::optional<Index> next_after(const Verdict& verdict) const {
    if (verdict.status == Status::cancelled) return std::nullopt;
    const std::optional<Index> next = following();
    const bool is_same = next && plans_[*next].offer.step->name == plan().offer.step->name;
    return verdict.status == Status::max_iterations && is_same ? std::nullopt : next;
  }

  Verdict verdict_on(const EarlierResult<S>& earlier) const {
    const AttemptLog<S>& log = earlier.state.log;
    return judge(plans_.at(log), earlier.state, earlier.ending, log.figures);
  }

  /// Whether the present result beats an earlier one. Both objectives are taken at the lower ε. Of
  /// two that have settled at one rank, the better is the nearer to the data.
  bool beats(const Verdict& verdict, const State<S>& other, const Verdict& others) const {
    if (state_.iteration == state_.attempt_start) return false;
    if (verdict.standing != others.standing) return verdict.standing < others.standing;
    if (state_.log.settles != other.log.settles) return state_.log.settles;
    if (state_.log.settles) return verdict.residual <= others.residual;
    std::vector<double> epsilons = epsilons_of(state_);
    for (std::size_t i = 0; i < epsilons.size(); ++i)
      epsilons[i] = std::min(epsilons[i], other.terms[i].epsilon);
    const double size = problem_.op->norm_of(problem_.op->measurements());
    return stated_objective(problem_, state_, size * verdict.residual, epsilons) <=
           stated_objective(problem_, other, size * others.residual, epsilons);
  }

  void move_on(Index next, Ending ending, const Verdict& verdict) {
    keep_for_interrupt();
    AttemptLog<S> log = state_.log;
    if (verdict.status == Status::failed) log.failures.push_back(verdict.message);
    log.current = next;
    log.settles = false;
    const bool has_iterate = state_.iteration > state_.attempt_start;
    if (goes_on(next) && (has_iterate || goes_on(state_.log.current))) {
      // The search goes on at the ε that it had reached.
      if (state_.log.settles)
        state_.terms.front().epsilon = history_[state_.attempt_start - 1].epsilons.front();
      state_.log = std::move(log);
      state_.attempt_start = state_.iteration;
      return carry_on(plan().problem, attempt(), state_);
    }
    if (has_iterate) log.figures.push_back(verdict.figures);
    const Index iteration = state_.iteration;
    if (!attempt().relaxed &&
        (log.best ? beats(verdict, log.best->state, verdict_on(*log.best)) : has_iterate)) {
      state_.log.best = nullptr;
      log.best = std::make_shared<const EarlierResult<S>>(
          EarlierResult<S>{std::move(state_), std::move(ending)});
    }
    state_ = {.iteration = iteration, .log = std::move(log)};
    start_afresh();
  }

  Summary finish(Verdict verdict, bool is_cut_short) {
    const bool is_cancelled = is_cut_short || verdict.status == Status::cancelled;
    AttemptLog<S> log = state_.log;
    std::vector<std::string> warnings;
    // If the last attempt failed too, its message says it all.
    for (std::size_t n = 0; n < log.failures.size() && verdict.status != Status::failed; ++n)
      warnings.push_back("an attempt was given up, as " + log.failures[n]);
    if (log.best && verdict.standing != Verdict::Standing::answer) {
      if (Verdict earlier = verdict_on(*log.best); !beats(verdict, log.best->state, earlier)) {
        const Index iteration = state_.iteration;
        state_ = log.best->state;
        state_.iteration = state_.attempt_start = iteration;
        verdict = std::move(earlier);
      }
    } else if (log.best && initial_x(problem_).is_whole() &&
               (attempt().start == Start::random || attempt().best_of > 1)) {
      warnings.emplace_back("`start` led to no answer, so the result is from a random start");
    }
    if (is_cancelled)
      verdict = {.status = Status::cancelled, .message = "cancelled", .residual = verdict.residual};
    Summary summary = summary_of(plan(), state_, std::move(verdict), std::move(history_));
    if (state_.log.settles) describe_noise(problem_, summary);
    summary.warnings.insert(summary.warnings.end(), warnings.begin(), warnings.end());
    count_attempts(log.current, summary);
    state_.log.best = nullptr;
    summary.seconds = clock_.seconds();
    return summary;
  }

  /// Of those after the first, a rescue leaves the weights open, and a restart begins afresh.
  void count_attempts(Index last, Summary& summary) const {
    for (auto n = plans_.first_from(0); n && *n < last;) {
      n = plans_.first_from(*n + 1);
      ++summary.diagnostics.try_emplace("attempts", 1).first->second;
      if (!problem_.attempts[n.value_or(last)].weights.empty()) {
        ++summary.diagnostics["rescues"];
      } else if (!goes_on(n.value_or(last))) {
        ++summary.diagnostics["restarts"];
      }
    }
  }

  const Stopwatch clock_;
  const Problem<S>& problem_;
  AttemptPlans<S> plans_;
  State<S>& state_;
  const Listeners& listeners_;
  std::vector<Progress> history_;
  std::optional<State<S>> before_;
  bool is_cancelled_ = false;
};

}  // namespace

template <Scalar S>
Summary make_attempts(const Problem<S>& problem, State<S>& state, const Listeners& listeners,
                      std::vector<Progress> history) {
  const ComputeScope scope;
  return Attempts<S>(problem, state, listeners, std::move(history)).solve();
}

template Summary make_attempts(const Problem<double>&, State<double>&, const Listeners&,
                               std::vector<Progress>);
template Summary make_attempts(const Problem<Complex>&, State<Complex>&, const Listeners&,
                               std::vector<Progress>);

}  // namespace irls
