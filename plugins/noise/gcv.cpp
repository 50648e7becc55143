// Generalised cross-validation along a path on which λ halves, as in Golub, Heath and Wahba,
// "Generalized Cross-Validation as a Method for Choosing a Good Ridge Parameter". A second solve
// with slightly changed data shows how closely the fit follows each measurement, as in Ramani, Blu
// and Unser, "Monte-Carlo SURE".
#include <array>
#include <deque>

#include "irls/base/parallel.hpp"
#include "irls/base/random.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/plugin/noise.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

struct Sample {
  double lambda = 0;
  /// The mean square of the residual.
  double misfit = 0;
  /// The mean derivative of a fitted value by its own measurement, and the same with each
  /// measurement weighted by the square of its residual.
  double leverage = 0;
  double weighted_leverage = 0;
  /// ‖X − X at the next lower λ‖², or 0 for the last.
  double move = 0;
};

/// Whether the fit is about the same at sample n and at the next.
bool stands_still(const std::deque<Sample>& samples, Index n) {
  return samples[n].misfit < 1.001 * samples[n + 1].misfit;
}

/// The least of some scores along the path.
struct Minimum {
  /// In steps from the first sample.
  double place = 0;
  /// The scores have risen again after it.
  bool is_passed = false;
};

/// The first after which this many scores in a row are higher by the factor `rise`. It is placed by
/// a parabola through its neighbours.
Minimum first_minimum(const std::deque<Sample>& samples, const auto& score, double rise = 1.01,
                      Index count = 1) {
  Index best = 0;
  Index higher = 0;
  for (Index n = 1; n < std::ssize(samples) && higher < count; ++n) {
    higher = score(samples[n]) < rise * score(samples[best]) ? 0 : higher + 1;
    if (score(samples[n]) < score(samples[best])) best = n;
  }
  Minimum minimum{static_cast<double>(best), higher == count};
  if (best == 0 || best + 1 == std::ssize(samples)) return minimum;
  const double before = std::log(score(samples[best - 1]) / score(samples[best]));
  const double after = std::log(score(samples[best + 1]) / score(samples[best]));
  if (before + after > 0) minimum.place += (before - after) / (before + after) / 2;
  return minimum;
}

double cross_validated(double misfit, double leverage) {
  return misfit / std::pow(std::max(1 - leverage, 1e-3), 2);
}

/// Where the moves of X, which shrink as it nears the truth, have grown again by this factor and
/// yet explain little. From there on each step adds mostly noise that the operator amplifies.
std::optional<double> place_of_growth(const std::deque<Sample>& samples, double growth) {
  const auto score = [&](Index n) {
    return cross_validated(samples[n].misfit, samples[n].leverage);
  };
  double least = HUGE_VAL;
  for (Index n = 1; n + 2 < std::ssize(samples); ++n) {
    const double move = samples[n].move;
    const double before = samples[n - 1].move;
    if (score(n + 2) < 0.6 * score(n) || stands_still(samples, n)) {
      least = HUGE_VAL;
    } else if (move > growth * least) {
      return n + 0.5 - std::log(move / (growth * least)) / std::log(move / before);
    } else if (move < before) {
      least = std::min(least, move);
    }
  }
  return std::nullopt;
}

/// The mean distance from the mean, which neither an offset nor one large value inflates.
template <Scalar S>
double spread_of(const Vector<S>& y) {
  return (y.array() - y.mean()).abs().mean();
}

/// Whether an exact fit is safe: there are fewer measurements than unknowns, and the operator
/// would not amplify what little noise they may have.
template <Scalar S>
bool can_fit_exactly(const LinearOperator<S>& op) {
  if (sampled_pattern(op)) return true;
  const Vector<S> probe = Random(1).probes<S>(op.size(), 1).normalized();
  const Matrix<S> back = op.adjoint(probe);
  // The root mean square of the eigenvalues of A A*, against their mean.
  return op.size() < op.shape().size() && op.apply(back).norm() < 2 * back.squaredNorm();
}

/// The samples in the order of falling λ, which can be extended at either end.
template <Scalar S>
class Walk {
 public:
  explicit Walk(const SolutionPath<S>& path) : path_(path) {
    const Vector<S>& y = path.op().measurements();
    Random random(path.seed, 1ULL << 42);
    signs_ = Vector<S>::NullaryExpr(y.size(), [&] {
      const S draw = random.gaussian<S>(1, 1)(0);
      return draw / std::max(std::abs(draw), 1e-300);
    });
    top_[0] = path.solve(y, path.first_lambda, nullptr);
    top_[1] = path.solve(changed(top_[0]), path.first_lambda, nullptr);
    samples.push_back(sample_of(top_, top_[0]));
    bottom_ = top_;
  }

  void descend() {
    Pair next = solved_from(bottom_, 0.5);
    samples.back().move = distance(next[0].x, bottom_[0].x);
    samples.push_back(sample_of(next, bottom_[0]));
    bottom_ = std::move(next);
  }

  void ascend() {
    Pair next = solved_from(top_, 2);
    samples.push_front(sample_of(next, top_[0]));
    samples.front().move = distance(next[0].x, top_[0].x);
    top_ = std::move(next);
  }

  std::deque<Sample> samples;

 private:
  /// The solutions for the data and for the changed data.
  using Pair = std::array<PathPoint<S>, 2>;

  /// Well above the error of a rough solve, and small enough to leave a convex fit about linear.
  /// It takes a larger change to count jumps.
  double nudge(const PathPoint<S>& near) const {
    return (path_.is_convex ? 0.3 : 0.6) * near.residual.norm() / std::sqrt(near.residual.size());
  }
  Vector<S> changed(const PathPoint<S>& near) const {
    return path_.op().measurements() + nudge(near) * signs_;
  }

  Pair solved_from(const Pair& near, double factor) const {
    Pair next;
    parallel_for(2, 1, [&](Index begin, Index end) {
      for (Index n = begin; n < end; ++n) {
        next[n] = path_.solve(n == 0 ? path_.op().measurements() : changed(near[0]),
                              factor * near[0].lambda, &near[n]);
      }
    });
    return next;
  }

  Sample sample_of(const Pair& pair, const PathPoint<S>& near) const {
    const RealVector squares = pair[0].residual.cwiseAbs2();
    if (squares.sum() == 0 || nudge(near) == 0) return {pair[0].lambda};
    const RealVector leverages =
        1 + signs_.conjugate().cwiseProduct(pair[1].residual - pair[0].residual).real().array() /
                nudge(near);
    // One probe counts the degrees of freedom to about their root, and too few is the worse error.
    const double doubt = std::sqrt(std::max(leverages.sum(), 0.0)) / leverages.size();
    const double leverage = std::abs(leverages.mean());
    return {pair[0].lambda, squares.mean(), leverage + doubt * (1 - leverage),
            leverages.dot(squares) / squares.sum()};
  }

  /// Of a large X in factors, along a few fixed directions.
  double distance(const Iterate<S>& one, const Iterate<S>& other) const {
    if (one.is_whole() && other.is_whole()) return (one.dense() - other.dense()).squaredNorm();
    const Matrix<S> probes = Random(path_.seed).probes<S>(one.shape().cols, 16);
    return (one.times(probes) - other.times(probes)).squaredNorm() / probes.cols();
  }

  const SolutionPath<S>& path_;
  Vector<S> signs_;
  Pair top_;
  Pair bottom_;
};

template <Scalar S>
class Gcv final : public NoiseRule<S> {
 public:
  explicit Gcv(const Parameters& parameters)
      : leeway_(std::log2(parameters.real("leeway"))),
        growth_(parameters.real("growth")),
        least_noise_(parameters.real("least_noise")) {}

  NoiseEstimate estimate(const SolutionPath<S>& path) const override {
    constexpr Index longest = 48;
    const double negligible = std::pow(least_noise_ * spread_of(path.op().measurements()), 2);
    Walk<S> walk(path);
    const std::deque<Sample>& samples = walk.samples;
    Minimum choice;
    do {
      const Sample& last = samples.back();
      if (cross_validated(last.misfit, last.leverage) <= negligible && !path.has_sigma) {
        return {0, last.misfit == 0 || can_fit_exactly(path.op()) ? 0 : last.lambda,
                "as the measurements show no noise"};
      }
      choice = choose(samples, path);
      const bool meets_data = samples.size() > 1 && (last.leverage > 0.98 || last.misfit == 0);
      if (!choice.is_passed && !meets_data) {
        walk.descend();
      } else if (choice.place < 1 && !stands_still(samples, 0)) {
        walk.ascend();
      } else {
        break;
      }
    } while (std::ssize(samples) < longest);
    const Sample& nearest = samples[std::lround(choice.place)];
    const double spare = std::max(1 - nearest.leverage, 1e-3);
    return {std::sqrt(nearest.misfit / spare), samples.front().lambda * std::exp2(-choice.place),
            path.has_sigma ? "for the least expected error under `fit.sigma`"
                           : "by generalised cross-validation"};
  }

 private:
  Minimum choose(const std::deque<Sample>& samples, const SolutionPath<S>& path) const {
    const auto expected_error = [&](const Sample& at) {
      return path.has_sigma ? at.misfit + 2 * at.leverage : cross_validated(at.misfit, at.leverage);
    };
    // Where X jumps, so do the scores, and its moves say nothing.
    constexpr double rise_beyond_jumps = 1.15;
    if (!path.is_convex) return first_minimum(samples, expected_error, rise_beyond_jumps, 2);
    Minimum choice = first_minimum(samples, expected_error);
    const auto stop_at = [&](double place) {
      if (place < choice.place) choice = {place, true};
    };
    // Measurements with no noise of their own, such as a masked background, have no say in this.
    const Minimum weighted = first_minimum(
        samples, [](const Sample& at) { return cross_validated(at.misfit, at.weighted_leverage); });
    if (weighted.is_passed) stop_at(weighted.place + leeway_);
    if (const auto place = place_of_growth(samples, growth_)) stop_at(*place);
    return choice;
  }

  double leeway_;
  double growth_;
  double least_noise_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Gcv>(
      {.name = "gcv",
       .summary = "The λ with the least expected error on new measurements, by generalised "
                  "cross-validation along one warm-started path.",
       .parameters = {
           {.name = "leeway",
            .range = Range::at_least(1),
            .fallback = 1.6,
            .help = "λ is at most this factor below the best for noise that differs from one "
                    "measurement to the next as the residual does."},
           {.name = "growth",
            .range = Range::above(1),
            .fallback = 2.0,
            .help = "λ stops falling once the squared move of X in a step is this multiple of "
                    "the least before it. That guards against noise that is not white."},
           {.name = "least_noise",
            .range = Range::at_least(0).below(1),
            .fallback = 1e-4,
            .help = "The data has no noise if the expected error falls below this share of its "
                    "spread."}}});
}
