#include "engine/multi_start.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <thread>

#include "engine/measure.hpp"
#include "engine/notes.hpp"
#include "irls/base/interrupt.hpp"
#include "irls/base/parallel.hpp"
#include "irls/base/random.hpp"
#include "irls/base/stopwatch.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls {
namespace {

using Support = std::vector<Index>;

FitTraits bounds_on(const FitTraits& all, const Support& support) {
  return all.low.size() == 0 ? FitTraits() : FitTraits{all.low(support), all.high(support)};
}

/// An operator on some of its parameters, with the others held at zero.
class Restricted final : public NonlinearOperator {
 public:
  Restricted(const NonlinearOperator& whole, const Support& support, const RealVector& start)
      : NonlinearOperator(start(support), whole.measurements(), bounds_on(whole.traits(), support)),
        whole_(whole),
        support_(support) {
    label = whole.label;
  }

  std::string parameter_name(Index j) const override { return whole_.parameter_name(support_[j]); }
  Index row_of(Index k) const override { return whole_.row_of(k); }

  RealVector embedded(const RealVector& x) const {
    RealVector full = RealVector::Zero(whole_.shape().rows);
    full(support_) = x;
    return full;
  }

 private:
  RealVector do_apply(const RealMatrix& x) const override { return whole_.apply(embedded(x)); }
  RealMatrix do_jacobian(const RealVector& x) const override {
    const RealMatrix all = whole_.jacobian(embedded(x));
    RealMatrix kept(all.rows(), x.size());
    for (Index j = 0; j < x.size(); ++j) kept.col(j) = all.col(support_[j]);
    return kept;
  }

  const NonlinearOperator& whole_;
  Support support_;
};

struct Attempt {
  Support support;
  /// Of all parameters: first the start, and after run() the result.
  RealVector x;
  double misfit = HUGE_VAL;
  /// On the support.
  State<double> state;
  Summary summary;
};

class Searcher {
 public:
  Searcher(const Problem<double>& problem, const Observer& observer, Memo* memo)
      : problem_(problem),
        observer_(observer),
        memo_(memo),
        op_(*problem.op->as<NonlinearOperator>()),
        options_(problem.search),
        random_(problem.seed, 1ULL << 40) {}

  bool cancelled() const { return cancelled_; }

  Attempt best_start() {
    Support all(op_.shape().rows);
    std::iota(all.begin(), all.end(), 0);
    return best_of(starts_for(all, op_.start()), problem_.stop.max_iterations);
  }

  /// The greedy search of Sigl's thesis, section 3.5.2. Each round takes in the parameter that
  /// lowers the misfit most. Rounds beyond the sparsity let a late parameter replace a wrong one.
  Attempt best_support() {
    constexpr Index screening_iterations = 8;
    Attempt grown{.x = op_.start()};
    Attempt best;
    for (Index round = 1; round <= std::min(options_.rounds, op_.shape().rows); ++round) {
      std::vector<Attempt> candidates;
      for (Index j = 0; j < op_.shape().rows; ++j) {
        if (std::ranges::find(grown.support, j) != grown.support.end()) continue;
        Support support = grown.support;
        support.push_back(j);
        for (Attempt& start : starts_for(support, grown.x)) candidates.push_back(std::move(start));
      }
      grown = best_of(std::move(candidates), screening_iterations);
      if (cancelled_) return best.support.empty() ? grown : best;
      if (round < options_.sparsity) continue;

      Support largest = grown.support;
      std::ranges::stable_sort(largest, std::greater(),
                               [&](Index j) { return std::abs(grown.x(j)); });
      largest.resize(options_.sparsity);
      Attempt pruned = best_of({{largest, grown.x}}, problem_.stop.max_iterations);
      if (pruned.misfit < best.misfit || best.support.empty()) best = std::move(pruned);
      if (cancelled_ || fits_most_points(best.x)) break;
    }
    return best;
  }

 private:
  /// x and random points around it. At x = 0 a model may have no slope, so then there is always
  /// one.
  std::vector<Attempt> starts_for(const Support& support, const RealVector& x) {
    std::vector<Attempt> attempts(std::max<Index>(options_.starts, x(support).isZero(0) ? 2 : 1),
                                  {support, x});
    for (std::size_t n = 1; n < attempts.size(); ++n) {
      for (const Index j : support)
        attempts[n].x(j) += options_.spread * (x(j) != 0 ? std::abs(x(j)) : 1) * random_.normal();
    }
    return attempts;
  }

  Attempt best_of(std::vector<Attempt> attempts, Index iterations) {
    ++batches_;
    parallel_for(std::ssize(attempts), 1, [&](Index n, Index) {
      const auto solve_it = [&] {
        run(attempts[n], iterations);
        return attempts[n].misfit;
      };
      attempts[n].misfit = remembered(memo_, fmt::format("start {} {}", batches_, n), solve_it,
                                      [&](double) { return !cancelled_; });
    });
    Attempt& best = *std::ranges::min_element(attempts, {}, &Attempt::misfit);
    // Only its misfit was remembered.
    if (best.summary.step.empty()) run(best, iterations, true);
    return std::move(best);
  }

  void run(Attempt& attempt, Index iterations, bool to_the_end = false) {
    if (cancelled_ && !to_the_end) return;
    const auto restricted = std::make_shared<Restricted>(op_, attempt.support, attempt.x);
    Problem<double> problem = problem_;
    problem.op = restricted;
    problem.rescue = nullptr;
    problem.stop.max_iterations = iterations;
    attempt.state = initial_state(problem);
    attempt.summary = solve(problem, attempt.state, [&](const Progress& progress) {
      if (to_the_end) return true;
      if (observer_ && std::this_thread::get_id() == caller_ && !observer_(progress))
        cancelled_ = true;
      return !cancelled_;
    });
    if (attempt.summary.status == Status::cancelled) cancelled_ = true;
    attempt.x = restricted->embedded(attempt.state.x().dense());
    if (attempt.state.iteration > 0) attempt.misfit = misfit(problem, attempt.state.x());
  }

  /// An exact fit to well over the unknowns' number of points cannot be chance.
  bool fits_most_points(const RealVector& x) const {
    const double negligible = 1e-6 * op_.measurements().norm() / std::sqrt(op_.size());
    const Index fitted = (op_.residual(Iterate<double>(x)).array().abs() <= negligible).count();
    return 2 * fitted > op_.size() + options_.sparsity;
  }

  const Problem<double>& problem_;
  const Observer& observer_;
  Memo* memo_;
  Index batches_ = 0;
  std::thread::id caller_ = std::this_thread::get_id();
  std::atomic<bool> cancelled_ = false;
  const NonlinearOperator& op_;
  SearchOptions options_;
  Random random_;
};

}  // namespace

double misfit(const Problem<double>& problem, const Iterate<double>& x) {
  const double p = problem.fit.type == Fit::Type::robust
                       ? std::max(problem.terms.back().regulariser->exponent(), 0.1)
                       : 2;
  const RealMatrix residual = problem.op->residual(x);
  const double tilt = problem.terms.empty() ? 0 : problem.terms.back().regulariser->tilt();
  const RealVector sizes = residual.cwiseAbs().cwiseProduct(tilt_factors(tilt, residual));
  return p == 2 ? sizes.squaredNorm() : sizes.array().pow(p).sum();
}

Summary solve_with_search(const Problem<double>& problem, State<double>& state,
                          const Observer& observer, Memo* memo) {
  if (problem.search.starts == 1 && problem.search.sparsity == 0)
    return solve(problem, state, observer);
  const Stopwatch clock;
  const InterruptScope whole_iterations(nullptr);
  Searcher searcher(problem, observer, memo);
  Attempt best = problem.search.sparsity > 0 ? searcher.best_support() : searcher.best_start();
  state = std::move(best.state);
  state.step.x = Iterate<double>(best.x);
  if (searcher.cancelled()) {
    best.summary.status = Status::cancelled;
    best.summary.message = "cancelled";
  }
  best.summary.seconds = clock.seconds();
  return std::move(best.summary);
}

}  // namespace irls
