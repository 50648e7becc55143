#include "job/attempts/search.hpp"

#include <atomic>
#include <thread>

#include "irls/base/parallel.hpp"
#include "job/attempts/restricted.hpp"
#include "job/notes.hpp"

namespace irls {
namespace {

/// One run of the loop.
template <Scalar S>
struct SearchRun {
  /// The unknowns that it may change. Empty for all.
  Support support;
  Iterate<S> start;
  bool is_random = false;

  Ending ending;
  /// Its X has all the unknowns.
  State<S> state;
  std::vector<Progress> history;
};

/// What it takes to compare a run with others. It is empty if the run had no iterate.
struct RunOutcome {
  RealMatrix real;
  RealMatrix imag;
  std::vector<double> epsilons;
  bool at_rest = false;
};

void transfer(Notes& notes, RunOutcome& run) {
  notes(run.real, run.imag, run.epsilons, run.at_rest);
}

template <Scalar S>
class Searcher {
 public:
  Searcher(const AttemptPlan<S>& plan, const AttemptOptions& attempt, const Observer& observer,
           Memo* memo, std::string name)
      : plan_(plan),
        problem_(plan.problem),
        attempt_(attempt),
        observer_(observer),
        memo_(memo),
        name_(std::move(name)),
        random_(problem_.seed, attempt.decades > 0 ? 1ULL << 41 : 1ULL << 40) {}

  bool cancelled() const { return cancelled_; }

  SearchRun<S> best_start() {
    std::vector<SearchRun<S>> runs;
    const Iterate<S> x = initial_x(problem_);
    if (attempt_.start != AttemptOptions::Start::random) runs.push_back({{}, x});
    while (std::ssize(runs) < std::max<Index>(attempt_.best_of, is_flat(x) ? 2 : 1))
      runs.push_back({{}, random_x(problem_, attempt_, x, random_), true});
    return best_of(std::move(runs), problem_.stop.max_iterations);
  }

  /// The greedy search of Sigl's thesis, section 3.5.2. Each round takes in the parameter that
  /// lowers the objective most. Rounds beyond the sparsity let a late parameter replace a wrong
  /// one.
  SearchRun<S> best_support() {
    constexpr Index screening_iterations = 8;
    const Index unknowns = problem_.op->shape().rows;
    SearchRun<S> grown;
    grown.state.step.x = initial_x(problem_);
    std::optional<SearchRun<S>> best;
    for (Index round = 1; round <= std::min(attempt_.rounds, unknowns); ++round) {
      std::vector<SearchRun<S>> runs;
      for (Index j = 0; j < unknowns; ++j) add_runs_with(j, grown, runs);
      grown = best_of(std::move(runs), screening_iterations);
      if (cancelled_) break;
      if (round < attempt_.sparsity) continue;

      const Matrix<S> x = grown.state.x().dense();
      Support largest = grown.support;
      std::ranges::stable_sort(largest, std::greater(), [&](Index j) { return std::abs(x(j)); });
      largest.resize(attempt_.sparsity);
      SearchRun<S> pruned = best_of({{largest, grown.state.x()}}, problem_.stop.max_iterations);
      if (!best || least_among({outcome_of(*best), outcome_of(pruned)}) == 1)
        best = std::move(pruned);
      if (cancelled_ || fits_most_points(best->state.x())) break;
    }
    return best ? std::move(*best) : std::move(grown);
  }

 private:
  /// At x = 0 a model may have no slope, so a search from there always has a random start too.
  static bool is_flat(const Iterate<S>& x) { return x.is_whole() && x.dense().isZero(0); }

  void add_runs_with(Index j, const SearchRun<S>& grown, std::vector<SearchRun<S>>& runs) {
    if (std::ranges::count(grown.support, j) > 0) return;
    Support support = grown.support;
    support.push_back(j);
    runs.push_back({support, grown.state.x()});
    Matrix<S> x = grown.state.x().dense();
    const Iterate<S> part(Matrix<S>(x.col(0)(support)));
    for (Index n = 1; n < std::max<Index>(attempt_.best_of, is_flat(part) ? 2 : 1); ++n) {
      x.col(0)(support) = random_x(problem_, attempt_, part, random_).dense();
      runs.push_back({support, Iterate<S>(x), true});
    }
  }

  /// Only the outcomes are kept, so the best run is made a second time.
  SearchRun<S> best_of(std::vector<SearchRun<S>> runs, Index iterations) {
    ++batches_;
    std::vector<RunOutcome> outcomes(runs.size());
    parallel_for(runs.size() > 1 ? std::ssize(runs) : 0, 1, [&](Index n, Index) {
      const auto make_it = [&] {
        return cancelled_ ? RunOutcome{} : outcome_of(made(runs[n], iterations, true));
      };
      outcomes[n] = remembered(memo_, fmt::format("{} {} {}", name_, batches_, n), make_it,
                               [&](const RunOutcome&) { return !cancelled_; });
    });
    return made(std::move(runs[least_among(outcomes)]), iterations, runs.size() == 1);
  }

  SearchRun<S> made(SearchRun<S> run, Index iterations, bool is_watched) {
    AttemptPlan<S> own = plan_;
    own.problem.stop.max_iterations = iterations;
    const auto part = restrict_to(run.support, run.start, own.problem);
    run.state =
        state_at(own, within_bounds(own.problem, part ? initial_state(own.problem).x() : run.start),
                 needs_weights_from(problem_, run.is_random));
    const auto hear = [&](const Progress& progress) {
      if (observer_ && std::this_thread::get_id() == caller_ && !observer_(progress))
        cancelled_ = true;
      return !cancelled_;
    };
    run.ending = irls::run(own.problem, own.offer, attempt_, run.state, run.history,
                           {is_watched ? Observer(hear) : nullptr});
    if constexpr (!is_complex<S>) {
      if (part) embed(*part, run.state);
    }
    return run;
  }

  static Iterate<S> within_bounds(const Problem<S>& problem, Iterate<S> x) {
    if constexpr (!is_complex<S>) {
      if (const auto* op = problem.op->template as<NonlinearOperator>())
        return Iterate<S>(op->traits().within_bounds(x.dense()));
    }
    return x;
  }

  static std::shared_ptr<const Restricted> restrict_to(const Support& support, const Iterate<S>& x,
                                                       Problem<S>& problem) {
    std::shared_ptr<const Restricted> part;
    if constexpr (!is_complex<S>) {
      if (support.empty()) return nullptr;
      problem.op = part = std::make_shared<Restricted>(
          *problem.op->template as<NonlinearOperator>(), support, x.dense());
    }
    return part;
  }

  void embed(const Restricted& part, State<double>& state) const {
    state.step.x = Iterate<double>(part.embedded(state.x().dense()));
    for (std::size_t i = 0; i < problem_.terms.size(); ++i) {
      const Term<S>& term = problem_.terms[i];
      if (term.on_residual) continue;
      state.terms[i].magnitudes =
          measure_all(*term.regulariser, Subject<S>(term, *problem_.op, state.x()).whole());
    }
  }

  static RunOutcome outcome_of(const SearchRun<S>& run) {
    if (run.history.empty()) return {};
    const Matrix<S> x = run.state.x().dense();
    return {x.real(), is_complex<S> ? RealMatrix(x.imag()) : RealMatrix(), epsilons_of(run.state),
            run.ending.reason == Ending::Reason::at_rest};
  }

  /// The objectives are taken at the least ε that any run reached, so that they are of one
  /// function. Of runs that tie, the first that came to rest wins.
  std::size_t least_among(const std::vector<RunOutcome>& outcomes) const {
    constexpr double tie = 1e-9;
    State<S> common = initial_state(problem_);
    for (const RunOutcome& run : outcomes) {
      for (std::size_t i = 0; i < std::min(run.epsilons.size(), common.terms.size()); ++i)
        common.terms[i].epsilon = std::min(common.terms[i].epsilon, run.epsilons[i]);
    }
    std::vector<double> values(outcomes.size(), HUGE_VAL);
    parallel_for(std::ssize(outcomes), 1, [&](Index n, Index) {
      const RunOutcome& run = outcomes[n];
      if (run.real.size() == 0) return;
      Matrix<S> x = run.real.cast<S>();
      if constexpr (is_complex<S>) x.imag() = run.imag;
      const double value = objective(problem_, common, x) * (run.at_rest ? 1 : 1 + 1e3 * tie);
      if (std::isfinite(value)) values[n] = value;
    });
    const double least = std::ranges::min(values) * (1 + tie);
    return std::ranges::find_if(values, [&](double value) { return value <= least; }) -
           values.begin();
  }

  /// An exact fit to well over the unknowns' number of points cannot be chance.
  bool fits_most_points(const Iterate<S>& x) const {
    const Operator<S>& op = *problem_.op;
    const double negligible = 1e-6 * op.measurements().norm() / std::sqrt(op.size());
    return 2 * (op.residual(x).array().abs() <= negligible).count() > op.size() + attempt_.sparsity;
  }

  const AttemptPlan<S>& plan_;
  const Problem<S>& problem_;
  const AttemptOptions& attempt_;
  const Observer& observer_;
  Memo* memo_;
  std::string name_;
  Index batches_ = 0;
  std::thread::id caller_ = std::this_thread::get_id();
  std::atomic<bool> cancelled_ = false;
  Random random_;
};

}  // namespace

template <Scalar S>
Ending search(const AttemptPlan<S>& plan, const AttemptOptions& attempt, State<S>& state,
              std::vector<Progress>& history, const Observer& observer, Memo* memo,
              const std::string& name) {
  const InterruptScope whole_iterations(nullptr);
  Searcher<S> searcher(plan, attempt, observer, memo, name);
  SearchRun<S> best = attempt.sparsity > 0 ? searcher.best_support() : searcher.best_start();
  if (!best.history.empty()) {
    best.state.log = std::move(state.log);
    state = std::move(best.state);
    history = std::move(best.history);
  }
  return searcher.cancelled() ? Ending{} : best.ending;
}

template Ending search(const AttemptPlan<double>&, const AttemptOptions&, State<double>&,
                       std::vector<Progress>&, const Observer&, Memo*, const std::string&);
template Ending search(const AttemptPlan<Complex>&, const AttemptOptions&, State<Complex>&,
                       std::vector<Progress>&, const Observer&, Memo*, const std::string&);

}  // namespace irls
