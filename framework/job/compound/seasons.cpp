#include "job/compound/seasons.hpp"

#include <numeric>

#include "irls/linalg/dense.hpp"

namespace irls {
namespace {

/// Weighted sums of the known values, and of their weights.
struct Sums {
  static Sums of(const RealVector& series) {
    return {series.array().isNaN().select(0, series), (!series.array().isNaN()).cast<double>()};
  }
  RealVector means() const { return values.cwiseQuotient(weights.cwiseMax(1e-9)); }

  RealVector values;
  RealVector weights;
};

RealVector window_sums(const RealVector& values, Index reach) {
  const Index count = values.size();
  RealVector before = RealVector::Zero(count + 1);
  std::partial_sum(values.begin(), values.end(), before.begin() + 1);
  return RealVector::NullaryExpr(count, [&](Index t) {
    return before(std::min(t + reach + 1, count)) - before(std::max<Index>(t - reach, 0));
  });
}

Sums within(const Sums& sums, Index reach) {
  return {window_sums(sums.values, reach), window_sums(sums.weights, reach)};
}

/// Over the other cycles, whose weights fall by `memory` from each to the next.
RealVector cycle_sums(const RealVector& values, Index period, double memory) {
  const Index count = values.size();
  RealVector past = RealVector::Zero(count);
  RealVector future = past;
  for (Index t = period; t < count; ++t) past(t) = values(t - period) + memory * past(t - period);
  for (Index t = count - period - 1; t >= 0; --t)
    future(t) = values(t + period) + memory * future(t + period);
  return past + future;
}

/// Least squares on the known values, each less what the one before it foretells of its residual.
/// Otherwise a wandering level would decide, which says little and is left to the solver anyway.
class Judge {
 public:
  /// The residual says how far one value foretells the next.
  Judge(const RealVector& series, const RealVector& residual) {
    for (Index t = 0; t < series.size(); ++t) {
      if (!std::isnan(series(t))) known_.push_back(t);
    }
    const RealVector rest = residual(known_);
    persistence_ = std::max(
        rest.tail(rest.size() - 1).dot(rest.head(rest.size() - 1)) / (rest.squaredNorm() + 1e-300),
        0.0);
    target = seen(series);
  }

  RealVector seen(const RealVector& series) const {
    RealVector values = series(known_);
    for (Index n = values.size() - 1; n > 0; --n) values(n) -= persistence_ * values(n - 1);
    return values;
  }

  /// The sum of squares that the best positive multiple of a profile takes away.
  double gain(const RealVector& profile) const {
    const RealVector own = seen(profile);
    return std::pow(std::max(own.dot(target), 0.0), 2) / (own.squaredNorm() + 1e-300);
  }

  RealVector target;

 private:
  std::vector<Index> known_;
  double persistence_;
};

/// Less its mean over the nearest whole cycle. It has no holes.
RealVector without_level(const RealVector& profile, Index period) {
  RealVector before = RealVector::Zero(profile.size() + 1);
  std::partial_sum(profile.begin(), profile.end(), before.begin() + 1);
  return RealVector::NullaryExpr(profile.size(), [&](Index t) {
    const Index first = std::clamp<Index>(t - period / 2, 0, profile.size() - period);
    return profile(t) - (before(first + period) - before(first)) / period;
  });
}

/// Less the straight line that fits it best.
RealVector without_line(const RealVector& series) {
  const Sums known = Sums::of(series);
  RealVector times = RealVector::LinSpaced(series.size(), 0, 1);
  times.array() -= times.dot(known.weights) / known.weights.sum();
  const double slope = times.dot(known.values) / (times.cwiseAbs2().dot(known.weights) + 1e-300);
  return (series - slope * times).array() - known.values.sum() / known.weights.sum();
}

/// A profile has no level of its own, which would hold only near known cycles and not in a long
/// gap. With the memory, and then the smoothing across phases, that predict best.
RealVector best_profile(const Sums& known, Index period, const Judge& judge) {
  const auto remembering = [&](double memory) {
    return Sums{cycle_sums(known.values, period, memory),
                cycle_sums(known.weights, period, memory)};
  };
  const Sums all = remembering(1);
  Sums best = all;
  double most = judge.gain(without_level(best.means(), period));
  const auto offer = [&](Sums sums) {
    const double gain = judge.gain(without_level(sums.means(), period));
    if (gain > most) best = std::move(sums);
    most = std::max(most, gain);
  };
  for (const double memory : {0.92, 0.7}) {
    // A trace of all the cycles takes over deep inside a gap.
    const Sums near = remembering(memory);
    offer({near.values + 1e-4 * all.values, near.weights + 1e-4 * all.weights});
  }
  const Sums sharp = best;
  for (const Index reach : {period / 100, period / 24}) {
    if (reach > 0) offer(within(sharp, reach));
  }
  return without_level(best.means(), period);
}

}  // namespace

RealVector detrended(const RealVector& series, Index width) {
  return series - within(Sums::of(series), width / 2).means();
}

RealVector seasonal_profile(const RealVector& series, const std::vector<Index>& periods) {
  RealVector sum = RealVector::Zero(series.size());
  if (series.array().isNaN().all()) return sum;
  // Beside a gap or an end, the moving average is right only once the seasons are out of it.
  for (int round = 0; round < 2; ++round) {
    const RealVector swings = round == 0 ? without_line(series)
                                         : sum + detrended(series - sum, std::ranges::max(periods));
    const Judge judge(swings, round == 0 ? sum : swings - sum);
    RealMatrix profiles(series.size(), periods.size());
    RealMatrix design(judge.target.size(), periods.size());
    for (Index k = 0; k < profiles.cols(); ++k) {
      profiles.col(k) = best_profile(Sums::of(swings), periods[k], judge);
      design.col(k) = judge.seen(profiles.col(k));
    }
    // Least squares with factors that are not negative, by coordinates.
    const RealMatrix gram = adjoint_times(design, design);
    const RealVector pull = adjoint_times(design, judge.target);
    RealVector factors = RealVector::Zero(gram.rows());
    for (Index turn = 0; turn < 300 * gram.rows(); ++turn) {
      const Index k = turn % gram.rows();
      factors(k) += (pull(k) - gram.col(k).dot(factors)) / (gram(k, k) + 1e-300);
      factors(k) = std::clamp(factors(k), 0.0, 1.2);
    }
    sum = times(profiles, factors);
  }
  return sum;
}

RealVector seasonal_spread(const RealVector& residual, Index period) {
  constexpr double prior_cycles = 4;
  const Sums squares = Sums::of(residual.cwiseAbs2());
  const double usual = squares.values.sum() / squares.weights.sum();
  if (!(usual > 0)) return RealVector::Ones(residual.size());
  const RealVector sums = squares.values + cycle_sums(squares.values, period, 1);
  const RealVector counts = squares.weights + cycle_sums(squares.weights, period, 1);
  return ((sums.array() / usual + prior_cycles) / (counts.array() + prior_cycles)).sqrt();
}

RealVector resting_values(const RealVector& series, Index period) {
  constexpr Index witnesses = 6;
  RealVector rest = RealVector::Constant(series.size(), NAN);
  for (Index phase = 0; phase < period; ++phase) {
    std::vector<double> known;
    for (Index t = phase; t < series.size(); t += period) {
      if (!std::isnan(series(t))) known.push_back(series(t));
    }
    for (Index t = phase, before = 0; t < series.size() && std::ssize(known) > witnesses;
         t += period) {
      const Index own = std::isnan(series(t)) ? 0 : 1;
      const Index first =
          std::clamp(before - witnesses / 2, Index{0}, std::ssize(known) - witnesses - own);
      const auto witness = [&](Index n) { return known[n < before ? n : n + own]; };
      Index alike = 1;
      while (alike < witnesses && witness(first + alike) == witness(first)) ++alike;
      if (alike == witnesses) rest(t) = witness(first);
      before += own;
    }
  }
  const Index tested = (!(rest - series).array().isNaN()).count();
  const Index right = (rest.array() == series.array()).count();
  return tested > witnesses * 3 && right >= 0.99 * tested ? rest : RealVector();
}

}  // namespace irls
