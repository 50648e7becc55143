// Cross-validation along a path of λ, as in Friedman, Hastie and Tibshirani, "Regularization Paths
// for Generalized Linear Models via Coordinate Descent".
#include <deque>
#include <numeric>

#include "irls/base/parallel.hpp"
#include "irls/base/random.hpp"
#include "irls/plugin/noise.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

using Fold = std::vector<Index>;

/// Each run of `count` measurements of like y is dealt out at random, so that rare outcomes are
/// spread over the folds.
std::vector<Fold> deal_folds(const RealVector& y, Index count, std::uint64_t seed) {
  Random random(seed, 1ULL << 44);
  const auto shuffle = [&](std::span<Index> items) {
    for (Index n = std::ssize(items); n > 1; --n) std::swap(items[n - 1], items[random.below(n)]);
  };
  Fold order(y.size());
  std::iota(order.begin(), order.end(), 0);
  shuffle(order);
  std::ranges::stable_sort(order, {}, [&](Index k) { return y(k); });
  std::vector<Fold> folds(count);
  for (Index k = 0; k < y.size(); ++k) {
    if (k % count == 0) shuffle(std::span(order).subspan(k, std::min(count, y.size() - k)));
    folds[k % count].push_back(order[k]);
  }
  return folds;
}

/// The scores in the order of falling λ, which can be extended at either end.
class FoldWalk {
 public:
  /// A fold that is empty gives the solution from all the measurements.
  FoldWalk(const SolutionPath<double>& path, std::vector<Fold> folds, double lambda)
      : path_(path), folds_(std::move(folds)) {
    scores.push_back(advance(top_, lambda));
    bottom_ = top_;
  }

  void descend(double ratio) { scores.push_back(advance(bottom_, scores.back().lambda * ratio)); }
  void ascend(double ratio) { scores.push_front(advance(top_, scores.front().lambda / ratio)); }

  std::deque<PathScore> scores;

 private:
  PathScore advance(std::vector<PathPoint<double>>& points, double lambda) const {
    const bool is_first = points.empty();
    points.resize(folds_.size());
    parallel_for(std::ssize(folds_), 1, [&](Index begin, Index end) {
      for (Index n = begin; n < end; ++n)
        points[n] = path_.solve_without(folds_[n], lambda, is_first ? nullptr : &points[n]);
    });
    PathScore score{lambda};
    std::vector<double> deviances;
    for (std::size_t n = 0; n < folds_.size(); ++n) {
      if (folds_[n].empty()) score.x = points[n].x.dense();
      for (const Index k : folds_[n]) deviances.push_back(std::pow(points[n].residual(k), 2));
    }
    const auto all = RealVector::Map(deviances.data(), std::ssize(deviances));
    score.error = all.allFinite() ? all.mean() : HUGE_VAL;
    score.spread = (all.array() - score.error).matrix().norm() / all.size();
    return score;
  }

  const SolutionPath<double>& path_;
  std::vector<Fold> folds_;
  std::vector<PathPoint<double>> top_;
  std::vector<PathPoint<double>> bottom_;
};

class KFold final : public NoiseRule<double> {
 public:
  explicit KFold(const Parameters& parameters)
      : folds_(parameters.integer("folds")),
        enough_(parameters.integer("enough")),
        leeway_(parameters.real("standard_errors")) {}

  NoiseEstimate estimate(const SolutionPath<double>& path) const override {
    const LinearOperator<double>& op = path.op();
    if (op.size() < 3)
      throw Error("{} measurements are too few to choose lambda by. Give it", op.size());
    const Index count = std::min(folds_, op.size());
    std::vector<Fold> folds = deal_folds(op.measurements(), count, path.seed);
    folds.resize(std::clamp<Index>((enough_ * count - 1) / op.size() + 1, 1, count));
    const std::string method =
        std::ssize(folds) == count
            ? fmt::format("by {}-fold validation", count)
            : fmt::format("by validation on {} of {} folds", folds.size(), count);
    const bool is_short = op.shape().cols == 1 && op.shape().rows <= 20'000;
    if (is_short) folds.emplace_back();
    FoldWalk walk(path, std::move(folds), path.first_lambda * (is_short ? 10 : 1));
    const Index best = is_short ? walk_to_minimum(walk, 0.75, 6) : walk_to_minimum(walk, 0.5, 1);
    const std::deque<PathScore>& scores = walk.scores;
    Index chosen = best;
    while (leeway_ > 0 && chosen > 0 &&
           scores[chosen - 1].error <= scores[best].error + leeway_ * scores[best].spread)
      --chosen;
    return {std::sqrt(scores[best].error),
            is_short || chosen != best ? scores[chosen].lambda : vertex(scores, best),
            method,
            {scores.begin(), scores.end()}};
  }

 private:
  /// It goes on at each end until the scores stand still, or have been worse for `patience` steps.
  static Index walk_to_minimum(FoldWalk& walk, double ratio, Index patience) {
    const std::deque<PathScore>& scores = walk.scores;
    const auto stands_still = [&](Index n) {
      return std::abs(scores[n].error - scores[n + 1].error) <= 1e-5 * scores[n].error;
    };
    while (true) {
      const Index size = std::ssize(scores);
      const Index best = std::ranges::min_element(scores, {}, &PathScore::error) - scores.begin();
      const bool has_moved =
          std::abs(scores.back().error - scores.front().error) > 1e-3 * scores.front().error;
      const bool is_open_below =
          has_moved ? size - 1 - best < patience && !stands_still(size - 2) : size < 30;
      if (size >= 100) return best;
      if (is_open_below) {
        // Where nothing happens, it strides.
        walk.descend(has_moved || size < 8 ? ratio : 0.25);
      } else if (best == 0 && !stands_still(0)) {
        walk.ascend(ratio);
      } else {
        return best;
      }
    }
  }

  /// The least of the parabola in log λ through a score and its neighbours.
  static double vertex(const std::deque<PathScore>& scores, Index best) {
    if (best == 0 || best + 1 == std::ssize(scores)) return scores[best].lambda;
    const double before = scores[best - 1].error - scores[best].error;
    const double after = scores[best + 1].error - scores[best].error;
    const double steps =
        std::isnormal(before + after) ? (before - after) / (before + after) / 2 : 0;
    return scores[best].lambda * std::pow(scores[best + 1].lambda / scores[best].lambda, steps);
  }

  Index folds_;
  Index enough_;
  double leeway_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<KFold>(
      {.name = "k-fold",
       .summary = "Under a loss, the λ with the least deviance on measurements that are held out.",
       .parameters = {{.name = "folds",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(2).up_to(1000),
                       .fallback = 10,
                       .help = "The parts into which the measurements are dealt."},
                      {.name = "enough",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1).up_to(1e12),
                       .fallback = 10'000,
                       .help = "No further fold is scored once this many measurements have been."},
                      {.name = "standard_errors",
                       .range = Range::at_least(0),
                       .fallback = 0.0,
                       .help = "Take the greatest λ whose score is within this many standard "
                               "errors of the least."}}});
}
