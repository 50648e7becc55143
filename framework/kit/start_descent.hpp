// Variable projection, as in Golub and Pereyra, "The Differentiation of Pseudo-Inverses and
// Nonlinear Least Squares Problems Whose Variables Separate", inside a random search.
#pragma once

#include <algorithm>
#include <numeric>

#include "irls/base/error.hpp"
#include "irls/base/parallel.hpp"
#include "irls/kit/trust_region.hpp"
#include "kit/start_draws.hpp"

namespace irls {

struct Guess {
  RealVector x;
  double cost = HUGE_VAL;
  RealVector residual;
  /// The sum of the sizes of the parts that the linear parameters multiply.
  double parts = 0;
};

/// The b that minimises ‖a b − target‖² for each column of `target`.
inline RealMatrix plain_least_squares(const RealMatrix& a, const RealMatrix& target) {
  RealMatrix gram = adjoint_times(a, a);
  const RealVector units = gram.diagonal().cwiseMax(1e-280).cwiseSqrt().cwiseInverse();
  gram = units.asDiagonal() * gram * units.asDiagonal();
  if (!gram.allFinite()) return RealMatrix::Constant(a.cols(), target.cols(), NAN);
  gram.diagonal().setConstant(1 + 1e-14);
  return units.asDiagonal() *
         Cholesky<double>(std::move(gram)).solve(units.asDiagonal() * adjoint_times(a, target));
}

class StartSearch {
 public:
  StartSearch(const NonlinearOperator& op, const RealMatrix& predictors)
      : op_(op), sampler_(op, predictors), roots_(RealVector::Ones(op.size())) {
    order_points(predictors);
    find_linear_parameters();
    for (Index j = 0; j < op.start().size(); ++j) {
      if (std::isnan(op.start()(j)) && std::ranges::count(linear_, j) == 0) sought_.push_back(j);
    }
  }

  bool is_linear() const { return std::ssize(linear_) == op_.start().size(); }

  /// Whether neighbours along the only predictor have like residuals, which noise would not, or
  /// two parts all but cancel to mimic a shape.
  bool misses_a_feature(const Guess& guess) const {
    if (order_.size() < 30 || sought_.empty() || guess.x.size() == 0) return false;
    const RealVector along = guess.residual(order_);
    const Index n = along.size() - 1;
    const double spread = (op_.measurements().array() - op_.measurements().mean()).square().sum();
    return guess.cost > 1e-6 * spread &&
           (along.head(n).dot(along.tail(n)) > 4 / std::sqrt(n) * guess.cost || cancels(guess));
  }

  /// Whether `one` fits better, or as well with parts that do not cancel or a curve that swings
  /// less.
  bool is_better(const Guess& one, const Guess& other) const {
    if (!std::isfinite(one.cost) || !std::isfinite(other.cost)) return std::isfinite(one.cost);
    // Among many periods, one fits the noise better by about this share.
    const double chance =
        std::min(0.5, 10.0 / op_.size()) * std::max(one.cost, other.cost) + tie_at(one);
    if (std::abs(one.cost - other.cost) < chance) {
      if (cancels(one) != cancels(other)) return cancels(other);
      const double ratio = swing(one) / swing(other);
      const double margin = std::abs(one.cost - other.cost) < tie_at(one) ? 1.05 : 1.5;
      if (ratio > margin || ratio < 1 / margin) return ratio < 1;
    }
    return one.cost < other.cost - tie_at(one);
  }

  /// Descends from random points until several end at the same least cost. With `is_local`, the
  /// draws follow the residual, and most descents go on from near the best so far.
  Guess best(Guess so_far, std::uint64_t seed, bool is_local = false) const {
    constexpr Index batch = 4;
    if (so_far.x.size() > 0) so_far = polished(projected(so_far.x));
    Index agreeing = 0;
    const Index wanted = 3 + std::ssize(sought_);
    for (Index round = 0; round < (sought_.empty() ? 1 : 16) && agreeing < wanted &&
                          (!is_local || misses_a_feature(so_far));
         ++round) {
      std::vector<Guess> found(sought_.empty() ? 1 : batch);
      parallel_for(std::ssize(found), 1, [&](Index n, Index) {
        found[n] = descent(
            Random(seed, round * batch + n), is_local,
            is_local && n > 0 ? kicked(so_far, Random(seed + 1, round * batch + n)) : Guess{});
      });
      for (Guess& guess : found) {
        if (is_better(guess, so_far)) {
          so_far = std::move(guess);
          agreeing = 1;
        } else if (std::isfinite(guess.cost) && !is_better(so_far, guess) && !is_local) {
          ++agreeing;
        }
      }
    }
    return with_positive_signs(std::move(so_far));
  }

  /// Weights the points down by how far they lie from `guess`, against that share of the nearest.
  void reweight(const Guess& guess, double share) {
    const RealVector sizes = (op_.apply(guess.x) - op_.measurements()).cwiseAbs();
    const double bend = 3 * distance_of_nearest(guess.x, share);
    if (bend > 0) roots_ = (1 + (sizes / bend).array().square()).pow(share < 0.5 ? -2 : -0.5);
  }

  /// The curve that comes closest to a fifth of the points, as in Fischler and Bolles, "Random
  /// Sample Consensus".
  RealVector consensus() {
    constexpr double share = 0.2;
    constexpr std::size_t refined = 20;
    Random random(4);
    std::vector<Guess> guesses;
    for (int attempt = 0; attempt < (sought_.empty() ? 500 : 4000); ++attempt) {
      roots_.setZero();
      roots_(random.choose(op_.size(), std::min(op_.size(), std::ssize(linear_)))).setOnes();
      if (const Guess guess = projected(random_point(random)); guess.x.size() > 0)
        guesses.push_back({guess.x, distance_of_nearest(guess.x, share)});
    }
    std::ranges::stable_sort(guesses, {}, &Guess::cost);
    guesses.resize(std::min(guesses.size(), refined));
    for (Guess& guess : guesses) {
      for (int pass = 0; pass < 6; ++pass) {
        reweight(guess, share);
        const Guess next = polished(projected(guess.x));
        if (next.x.size() == 0) break;
        guess = {next.x, distance_of_nearest(next.x, share)};
      }
    }
    return guesses.empty() ? op_.start() : std::ranges::min(guesses, {}, &Guess::cost).x;
  }

  Guess polished(Guess guess) const {
    if (!std::isfinite(guess.cost) || is_linear()) return guess;
    const Projected system{*this};
    TrustRegion region(system, guess.x, {.tolerance = 1e-10, .max_steps = 100, .least_gain = 1e-7});
    try {
      region.minimise();
    } catch (const Breakdown&) {
      // A derivative is not finite here, and this is as far as the descent gets.
    }
    const Guess& next = system.at(region.x);
    return next.cost < guess.cost ? next : guess;
  }

  /// With the best linear parameters for the others.
  Guess projected(RealVector x) const {
    x(linear_).setZero();
    if (!x.allFinite()) return {};
    RealVector inside = op_.traits().within_bounds(x);
    inside(linear_).setZero();
    const RealVector base = op_.apply(inside);
    if (!base.allFinite()) return {};
    RealMatrix basis(op_.size(), linear_.size());
    for (Index k = 0; k < basis.cols(); ++k) {
      inside(linear_[k]) = 1;
      basis.col(k) = roots_.cwiseProduct(op_.apply(inside) - base);
      inside(linear_[k]) = 0;
    }
    RealVector residual = roots_.cwiseProduct(base - op_.measurements());
    if (!linear_.empty()) {
      inside(linear_) = -plain_least_squares(basis, residual);
      inside = op_.traits().within_bounds(inside);
      residual += times(basis, RealVector(inside(linear_)));
    }
    const double cost = residual.squaredNorm();
    const double parts = basis.colwise().norm().dot(inside(linear_).cwiseAbs());
    return std::isfinite(cost) ? Guess{std::move(inside), cost, std::move(residual), parts}
                               : Guess{};
  }

 private:
  /// The sum of squares as a function of the parameters that are not linear. Its Jacobian is that
  /// of Kaufman, "A variable projection method for solving separable nonlinear least squares
  /// problems".
  struct Projected {
    RealVector residual(const RealVector& x) const {
      const Guess& guess = at(x);
      return guess.x.size() > 0 ? guess.residual : RealVector::Constant(search.op_.size(), NAN);
    }

    Linearisation linearised(const RealVector& x) const {
      Guess guess = at(x);
      if (guess.x.size() == 0) throw Breakdown("the model is not finite");
      RealMatrix jacobian = search.roots_.asDiagonal() * search.op_.jacobian(guess.x);
      effects = jacobian.colwise().norm().transpose();
      effects(search.linear_).setZero();
      if (const std::vector<Index>& linear = search.linear_; !linear.empty()) {
        const RealMatrix basis = jacobian(Eigen::seqN(0, jacobian.rows()), linear);
        jacobian -= times(basis, plain_least_squares(basis, jacobian));
        for (const Index j : linear) jacobian.col(j).setZero();
      }
      if (!jacobian.allFinite() || jacobian.isZero(0)) throw Breakdown("the model has no slope");
      return {std::move(jacobian), std::move(guess.residual)};
    }

    /// Before the projection, or a parameter that the linear ones nearly absorb would leap.
    const RealVector& units() const { return effects; }
    const FitTraits& bounds() const { return search.op_.traits(); }
    static double rounding(const RealVector& residual) { return 1e-14 * residual.squaredNorm(); }

    /// A point is linearised just after its residual was taken.
    const Guess& at(const RealVector& x) const {
      if (last_x.size() == 0 || x != last_x) last = search.projected(last_x = x);
      return last;
    }

    const StartSearch& search;
    mutable RealVector last_x;
    mutable Guess last;
    mutable RealVector effects;
  };

  void order_points(const RealMatrix& predictors) {
    if (predictors.cols() != 1) return;
    order_.resize(predictors.rows());
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::stable_sort(order_, {}, [&](Index k) { return predictors(k); });
    const auto* curve = op_.as<IsCurve>();
    if (!curve || order_.size() < 3) return;
    // Each point, and one at an irrational share of the way to the next.
    RealVector places(2 * order_.size() - 1);
    for (Index n = 0; n < places.size(); ++n) {
      const double here = predictors(order_[n / 2]);
      places(n) =
          n % 2 == 0 ? here
                     : here + std::fmod(0.618034 * n, 1.0) * (predictors(order_[n / 2 + 1]) - here);
    }
    between_ = curve->at(places);
  }

  bool cancels(const Guess& guess) const { return guess.parts > 5 * op_.measurements().norm(); }

  double tie_at(const Guess& guess) const {
    return 1e-5 * guess.cost + 1e-20 * op_.measurements().squaredNorm();
  }

  /// The total variation of the curve. An alias of a period has the same cost, and more of this.
  double swing(const Guess& guess) const {
    if (!between_) return 0;
    const RealVector values = between_->apply(guess.x);
    return (values.tail(values.size() - 1) - values.head(values.size() - 1)).cwiseAbs().sum();
  }

  double distance_of_nearest(const RealVector& x, double share) const {
    RealVector sizes = (op_.apply(x) - op_.measurements()).cwiseAbs();
    if (!sizes.allFinite()) return HUGE_VAL;
    const Index count = std::min(sizes.size() - 1,
                                 std::max(static_cast<Index>(share * sizes.size()), 2 * x.size()));
    std::nth_element(sizes.begin(), sizes.begin() + count, sizes.end());
    return sizes(count);
  }

  RealVector random_point(Random& random) const {
    return RealVector::NullaryExpr(op_.start().size(), [&](Index j) {
      return std::isnan(op_.start()(j)) ? sampler_.draw(j, random) : op_.start()(j);
    });
  }

  /// Φ must be affine along random lines in all of them at once, wherever it is finite.
  bool is_affine(const std::vector<Index>& together) const {
    Random random(1);
    Index tests = 0;
    for (int attempt = 0; attempt < 400 && tests < 16; ++attempt) {
      RealVector x = random_point(random);
      RealVector move = RealVector::Zero(x.size());
      for (const Index j : together)
        move(j) = (0.2 + 0.5 * random.uniform()) * (x(j) != 0 ? x(j) : 1);
      const RealVector middle = op_.apply(x);
      const RealVector above = op_.apply(x + move);
      const RealVector below = op_.apply(x - move);
      const double size = (above.cwiseAbs() + below.cwiseAbs()).maxCoeff();
      if (!middle.allFinite() || !above.allFinite() || !below.allFinite() || above == below)
        continue;
      if ((above + below - 2 * middle).cwiseAbs().maxCoeff() > 1e-11 * size) return false;
      ++tests;
    }
    return tests > 0;
  }

  void find_linear_parameters() {
    for (Index j = 0; j < op_.start().size(); ++j) {
      linear_.push_back(j);
      if (!is_affine({j}) || !is_affine(linear_)) linear_.pop_back();
    }
  }

  /// The best of a few descents with one parameter drawn anew, which may leave a local minimum.
  Guess kicked(const Guess& from, Random random) const {
    Guess best;
    for (const Index j : sought_) {
      RealVector x = from.x;
      x(j) = sampler_.draw_local(j, from.residual, random);
      Guess other = polished(projected(std::move(x)));
      if (other.cost < best.cost && std::abs(other.cost - from.cost) > 0.01 * from.cost)
        best = std::move(other);
    }
    return best;
  }

  /// Takes the best of many values for one parameter after another, and polishes in between.
  Guess descent(Random random, bool is_local, Guess guess) const {
    for (int attempt = 0; attempt < 200 && (attempt < 10 || !std::isfinite(guess.cost));
         ++attempt) {
      if (Guess other = projected(random_point(random)); other.cost < guess.cost)
        guess = std::move(other);
      if (sought_.empty()) break;
    }
    for (std::size_t round = 0;
         round < std::min<std::size_t>(sought_.size(), 3) && std::isfinite(guess.cost); ++round) {
      const double before = guess.cost;
      for (std::size_t n = 0; n < 25 * sought_.size(); ++n) {
        RealVector x = guess.x;
        const Index j = sought_[n % sought_.size()];
        x(j) = is_local ? sampler_.draw_local(j, guess.residual, random) : sampler_.draw(j, random);
        if (is_local && random.below(2) == 0) {
          const Index second = sought_[random.below(std::ssize(sought_))];
          x(second) = sampler_.draw_local(second, guess.residual, random);
        }
        if (Guess other = projected(std::move(x)); other.cost < guess.cost)
          guess = std::move(other);
      }
      if (round > 0 && guess.cost == before) break;
      guess = polished(std::move(guess));
    }
    return sought_.empty() ? polished(std::move(guess)) : guess;
  }

  /// A width that is only squared, for example, is given as positive.
  Guess with_positive_signs(Guess guess) const {
    for (const Index j : sought_) {
      if (guess.x.size() == 0 || guess.x(j) >= 0) continue;
      RealVector x = guess.x;
      x(j) = -x(j);
      if (Guess other = projected(x); other.cost <= guess.cost * (1 + 1e-9))
        guess = std::move(other);
    }
    return guess;
  }

  const NonlinearOperator& op_;
  ScaleSampler sampler_;
  RealVector roots_;
  std::vector<Index> linear_;
  /// The other parameters that have no start.
  std::vector<Index> sought_;
  /// With one predictor: the points in its order, and the curve at and between them.
  std::vector<Index> order_;
  std::unique_ptr<NonlinearOperator> between_;
};

}  // namespace irls
