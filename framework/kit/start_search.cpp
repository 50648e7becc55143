#include "irls/kit/start_search.hpp"

#include "irls/kit/mm_estimate.hpp"
#include "kit/start_descent.hpp"

namespace irls {
namespace {

/// A curve with its only predictor moved, and the same measurements. It refers to the curve.
class MovedCurve final : public NonlinearOperator, public IsCurve {
 public:
  MovedCurve(const NonlinearOperator& op, double shift)
      : NonlinearOperator(op.start(), op.measurements(), op.traits()),
        curve_(*op.as<IsCurve>()),
        predictors_(curve_.predictors().array() + shift),
        moved_(curve_.at(predictors_)) {}

  std::vector<std::string> predictor_names() const override { return curve_.predictor_names(); }
  const RealMatrix& predictors() const override { return predictors_; }
  std::unique_ptr<NonlinearOperator> at(RealMatrix predictors) const override {
    return curve_.at(std::move(predictors));
  }

 private:
  RealMatrix in_sigmas(RealMatrix values) const {
    if (traits().sigma.size() > 0) values.array().colwise() /= traits().sigma.array();
    return values;
  }
  RealVector do_apply(const RealMatrix& x) const override { return in_sigmas(moved_->apply(x)); }
  RealMatrix do_jacobian(const RealVector& x) const override {
    return in_sigmas(moved_->jacobian(x));
  }

  const IsCurve& curve_;
  RealMatrix predictors_;
  std::unique_ptr<NonlinearOperator> moved_;
};

Guess thorough_best(const StartSearch& search, Outliers outliers) {
  const Guess guess = search.best({}, 2);
  return outliers == Outliers::none && search.misses_a_feature(guess) ? search.best(guess, 6, true)
                                                                      : guess;
}

/// Searches with the predictor moved to begin at 0, and carries the result back in growing steps.
/// That finds nothing unless the parameters can undo such a move, as a phase or a place can.
Guess found_near_zero(const NonlinearOperator& op, const RealMatrix& predictors,
                      Outliers outliers) {
  if (!op.as<IsCurve>() || predictors.cols() != 1 || op.traits().low.size() > 0 ||
      !op.start().array().isNaN().all())
    return {};
  const double origin = predictors.minCoeff();
  const double range = predictors.maxCoeff() - origin;
  if (!(std::abs(origin) > 2 * range && range > 0)) return {};
  const MovedCurve first(op, -origin);
  Guess guess = thorough_best(StartSearch(first, first.predictors()), outliers);
  const double allowed = 1.01 * guess.cost + 1e-16 * op.measurements().squaredNorm();
  RealVector rate = RealVector::Zero(guess.x.size());
  double share = 0;
  double step = 0.1 * range / predictors.size() / std::abs(origin);
  for (int failures = 0; share < 1 && failures < 12 && guess.x.size() > 0;) {
    step = std::min(step, 1 - share);
    const MovedCurve moved(op, (share + step - 1) * origin);
    const StartSearch search(moved, moved.predictors());
    Guess next = search.polished(search.projected(guess.x + step * rate));
    if (next.cost > allowed) {
      ++failures;
      step /= 4;
      continue;
    }
    rate = (next.x - guess.x) / step;
    guess = std::move(next);
    share += std::exchange(step, 2 * step);
  }
  return share < 1 ? Guess{} : guess;
}

/// The ends of the interval about x in which parameter j changes nothing, within `reach`.
std::pair<double, double> level_interval(const NonlinearOperator& op, RealVector x, Index j,
                                         double reach) {
  const RealVector values = op.apply(x);
  const double centre = x(j);
  const auto end_towards = [&](double far) {
    double near = centre;
    for (int step = 0; step < 40; ++step) {
      x(j) = (near + far) / 2;
      (op.apply(x) == values ? near : far) = x(j);
    }
    return near;
  };
  return {end_towards(centre - reach), end_towards(centre + reach)};
}

}  // namespace

RealVector find_start(const NonlinearOperator& op, const RealMatrix& predictors,
                      Outliers outliers) {
  StartSearch search(op, predictors);
  if (outliers == Outliers::most) return search.consensus();
  Guess guess = thorough_best(search, outliers);
  if (search.is_linear()) {
    if (outliers != Outliers::leverage || guess.x.size() == 0 ||
        guess.x.size() > most_columns_for_mm_estimate)
      return guess.x.size() > 0 ? guess.x : op.start();
    return op.traits().within_bounds(guess.x + mm_estimate(op.jacobian(guess.x), -guess.residual));
  }
  if (Guess moved = found_near_zero(op, predictors, outliers);
      moved.x.size() > 0 && !search.is_better(guess, moved))
    guess = std::move(moved);
  for (int round = 0; round < 2 && outliers != Outliers::none && guess.x.size() > 0; ++round) {
    for (int pass = 0; pass < 4 && guess.x.size() > 0; ++pass) {
      search.reweight(guess, 0.5);
      guess = search.polished(search.projected(guess.x));
    }
    if (round == 0) guess = search.best(guess, 3);
  }
  return guess.x.size() > 0 ? guess.x : op.start();
}

RealVector settle_thresholds(const NonlinearOperator& op, const RealMatrix& predictors,
                             const RealVector& x, Outliers outliers) {
  StartSearch search(op, predictors);
  if (outliers != Outliers::none) search.reweight({x}, 0.5);
  Guess guess = search.projected(x);
  if (guess.x.size() == 0 || predictors.size() == 0) return x;
  const double range =
      (predictors.colwise().maxCoeff() - predictors.colwise().minCoeff()).maxCoeff();
  for (Index j = 0; j < x.size(); ++j) {
    if (op.has_slope(j) || !std::isnan(op.start()(j))) continue;
    for (double spacing = range / 32; spacing > range / (32.0 * op.size()); spacing /= 4) {
      RealVector other = guess.x;
      const double centre = other(j);
      for (int n = -32; n <= 32; ++n) {
        other(j) = centre + n * spacing;
        if (Guess next = search.projected(other); next.cost < guess.cost) guess = std::move(next);
      }
    }
    const auto [low, high] = level_interval(op, guess.x, j, range);
    guess.x(j) = (low + high) / 2;
  }
  return guess.x;
}

std::vector<Index> rows_for_start(Index count) {
  return Random(0).choose(count, std::min<Index>(count, 400));
}

std::vector<Index> rows_for_start(const RealVector& y, Index parameters, Outliers outliers) {
  std::vector<Index> rows =
      Random(0).choose(y.size(), std::min(y.size(), std::max<Index>(400, 30 * parameters)));
  if (outliers != Outliers::none || std::ssize(rows) == y.size()) return rows;
  RealVector sample = y(rows);
  std::ranges::sort(sample);
  const Index count = sample.size();
  const double median = sample(count / 2);
  const double far = 3 * (sample(3 * count / 4) - sample(count / 4));
  std::vector<Index> standing;
  for (Index k = 0; k < y.size(); ++k) {
    if (std::abs(y(k) - median) > far) standing.push_back(k);
  }
  for (const Index n :
       Random(1).choose(std::ssize(standing), std::min<Index>(std::ssize(standing), 150)))
    rows.push_back(standing[n]);
  std::ranges::sort(rows);
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

}  // namespace irls
