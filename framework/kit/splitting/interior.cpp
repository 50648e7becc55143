// Mehrotra's predictor and corrector, from "On the Implementation of a Primal-Dual Interior Point
// Method". Semismooth steps find the kinks of a long signal a few at a time, and these all at once.
#include "kit/splitting/rounds.hpp"

namespace irls::splitting {
namespace {

using Values = Eigen::ArrayXd;

/// The entries m of one block's image, with their multipliers u. One of the two is bounded, on up
/// to two sides, and the other is the difference of the prices of those bounds.
class Barrier {
 public:
  Barrier(const Kinks& kinks, const Values& image, double size, double stiffness)
      : kinks_(kinks), bounded_(Values::Zero(image.size())) {
    const double margin = std::min(size, (kinks.high - kinks.low) / 4);
    if (kinks.is_set) bounded_ = image.max(kinks.low + margin).min(kinks.high - margin);
    for (const auto& [sign, bound] : {std::pair{1.0, kinks.high}, {-1.0, kinks.low}}) {
      if (std::isinf(bound)) continue;
      Side& side = sides_.emplace_back(Side{sign, sign * (bound - bounded_)});
      side.price = (sign * image).max(0) + size;
      if (kinks.is_set) side.price.setConstant(stiffness * size);
    }
  }

  Values multiplier() const {
    if (!kinks_.is_set) return bounded_;
    Values sum = Values::Zero(bounded_.size());
    for (const Side& side : sides_) sum += side.sign * side.price;
    return sum;
  }

  bool is_set() const { return kinks_.is_set; }

  /// Lowers each price until its product with its slack is at most this.
  void cap_prices(double product) {
    for (Side& side : sides_) side.price = side.price.min(product / side.slack);
  }

  double pairs() const { return static_cast<double>(sides_.size()) * bounded_.size(); }

  /// The sum of slack times price, after this share of the step.
  double slackness(double length) const {
    double sum = 0;
    for (const Side& side : sides_) {
      sum +=
          length == 0
              ? (side.slack * side.price).sum()
              : ((side.slack - length * side.sign * change_) * (side.price + length * side.change))
                    .sum();
    }
    return sum;
  }

  /// The derivative of u by m. It is kept below `stiffest`, which only slows the last digits.
  const Values& linearise(double stiffest) {
    rate_.setZero(bounded_.size());
    for (const Side& side : sides_) rate_ += side.price / side.slack;
    if (!kinks_.is_set) rate_ = (rate_ + 1 / stiffest).inverse();
    return rate_;
  }

  /// The u of a step that leaves m as it is. A corrector aims each product of slack and price at
  /// `goal`, and makes up for what the predictor left out.
  Values aim(const Values& image, std::optional<double> goal) {
    centre_.setZero(bounded_.size());
    for (Side& side : sides_) {
      if (goal) {
        side.aim = (*goal + side.sign * change_ * side.change) / side.slack;
        centre_ += side.sign * side.aim;
      } else {
        side.aim.setZero(bounded_.size());
      }
    }
    if (kinks_.is_set) return centre_ + rate_ * (image - bounded_);
    return bounded_ + rate_ * (image - centre_);
  }

  /// Finds the step that ends at this m, and returns the inverse of the share that reaches a bound.
  double head_for(const Values& image) {
    if (kinks_.is_set) {
      change_ = image - bounded_;
    } else {
      change_ = rate_ * (image - centre_);
    }
    double worst = 0;
    for (Side& side : sides_) {
      const Values used = side.sign * change_ / side.slack;
      side.change = side.aim + side.price * (used - 1);
      worst = std::max({worst, used.maxCoeff(), -(side.change / side.price).minCoeff()});
    }
    return worst;
  }

  void advance(double length) {
    bounded_ += length * change_;
    for (Side& side : sides_) {
      side.slack -= length * side.sign * change_;
      side.price += length * side.change;
    }
  }

  /// Its share of the duality gap, and the norm of what breaks its set.
  std::pair<double, double> shortfalls(const Values& image) const {
    if (kinks_.is_set) {
      return {slackness(0) + std::abs((multiplier() * (image - bounded_)).sum()),
              (image - bounded_).matrix().norm()};
    }
    if (sides_.empty()) return {std::abs((bounded_ * image).sum()), image.matrix().norm()};
    return {((kinks_.high * image).max(kinks_.low * image) - bounded_ * image).sum(), 0};
  }

 private:
  struct Side {
    double sign;
    Values slack;
    Values price;
    Values aim;
    Values change;
  };

  Kinks kinks_;
  Values bounded_;
  std::vector<Side> sides_;
  Values rate_;
  Values centre_;
  Values change_;
};

class InteriorSearch {
 public:
  InteriorSearch(const Composite<double>& problem, RealMatrix start)
      : x(std::move(start)),
        problem_(problem),
        blocks_(problem.blocks),
        curvature_(problem.mean_curvature()) {
    for (const Block<double>& block : blocks_) {
      const Values& image = images_.emplace_back(block.image(x).reshaped());
      const double size = block_size(block, image.matrix().norm(), size_of(problem, x));
      barriers_.emplace_back(block.part->kinks().value(), image, size / std::sqrt(image.size()),
                             curvature_ / block.map->mean_gram());
    }
    // Bounds that start by pushing harder than the softest penalty would drive X far away.
    double softest = HUGE_VAL;
    for (const Barrier& barrier : barriers_) {
      if (!barrier.is_set() && barrier.pairs() > 0)
        softest = std::min(softest, barrier.slackness(0) / barrier.pairs());
    }
    for (Barrier& barrier : barriers_) {
      if (barrier.is_set()) barrier.cap_prices(10 * softest);
    }
  }

  void step() {
    std::vector<Curvature<double>> curvatures;
    double pairs = 0;
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      // Beyond this, rounding would drown the rest of the equations.
      const double stiffest = 1e12 * softest() / blocks_[i].map->mean_gram();
      curvatures.push_back(
          {{Structure::entries, barriers_[i].linearise(stiffest) / blocks_[i].stiffness}});
      pairs += barriers_[i].pairs();
    }
    const Inverse<double> inverse = problem_.inverse(problem_.newton_method(), curvatures);
    const RealMatrix smooth = problem_.gradient(x);
    RealMatrix move;
    const auto head_for = [&](std::optional<double> goal) {
      RealMatrix gradient = smooth;
      for (std::size_t i = 0; i < blocks_.size(); ++i)
        add_pull(gradient, i, barriers_[i].aim(images_[i], goal));
      move = -inverse(gradient);
      double worst = 0;
      for (std::size_t i = 0; i < blocks_.size(); ++i)
        worst = std::max(worst, barriers_[i].head_for(
                                    images_[i] + blocks_[i].map->apply(move).reshaped().array()));
      return 1 / worst;
    };
    const double reach = std::min(head_for(std::nullopt), 1.0);
    const double now = slackness(0);
    const double length =
        std::min(0.99 * head_for(now / pairs * std::pow(slackness(reach) / now, 2)), 1.0);
    x += length * move;
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      barriers_[i].advance(length);
      images_[i] = blocks_[i].image(x).reshaped();
    }
  }

  Optimality optimality() const {
    Optimality result{.objective = problem_.objective(x)};
    const double x_size = size_of(problem_, x);
    RealMatrix gradient = problem_.gradient(x);
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      add_pull(gradient, i, barriers_[i].multiplier());
      const auto [gap, outside] = barriers_[i].shortfalls(images_[i]);
      result.gap += gap;
      result.infeasibility =
          std::max(result.infeasibility, outside / block_size(blocks_[i], 0, x_size));
    }
    const double slope = problem_.free_part(std::move(gradient)).norm();
    result.gap += cost_of_slope(problem_, slope - 1e-15 * curvature_ * x_size, x_size);
    return result;
  }

  std::vector<RealMatrix> sums() const {
    std::vector<RealMatrix> all;
    for (std::size_t i = 0; i < blocks_.size(); ++i)
      all.push_back(shaped(i, images_[i] + barriers_[i].multiplier() / blocks_[i].stiffness));
    return all;
  }

  RealMatrix x;

 private:
  double softest() const {
    return problem_.least_curvature() > 0 ? problem_.least_curvature() : curvature_;
  }

  double slackness(double length) const {
    double sum = 0;
    for (const Barrier& barrier : barriers_) sum += barrier.slackness(length);
    return sum;
  }

  RealMatrix shaped(std::size_t i, const Values& values) const {
    return RealMatrix::Map(values.data(), blocks_[i].map->output().rows,
                           blocks_[i].map->output().cols);
  }
  void add_pull(RealMatrix& gradient, std::size_t i, const Values& multiplier) const {
    blocks_[i].map->add_adjoint(gradient, 1, shaped(i, multiplier));
  }

  const Composite<double>& problem_;
  const std::vector<Block<double>>& blocks_;
  double curvature_;
  std::vector<Values> images_;
  std::vector<Barrier> barriers_;
};

}  // namespace

InteriorRound interior_round(const Composite<double>& problem, Point<double>& point,
                             const std::function<double(const Optimality&)>& excess) {
  constexpr Index most_steps = 200;
  constexpr Index patience = 8;
  InteriorSearch search(problem, problem.guess());
  InteriorRound round;
  double least = HUGE_VAL;
  double least_gap = HUGE_VAL;
  for (Index idle = 0; round.steps < most_steps && idle < patience && least > 1; ++round.steps) {
    search.step();
    const Optimality now = search.optimality();
    if (!std::isfinite(now.gap + now.objective)) break;
    idle = now.gap < 0.95 * least_gap ? 0 : idle + 1;
    least_gap = std::min(least_gap, now.gap);
    if (!(excess(now) < least) && idle > 0) continue;
    least = excess(round.optimality = now);
    point = {search.x, search.sums()};
  }
  return round;
}

}  // namespace irls::splitting
