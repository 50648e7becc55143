#include "kit/splitting/rounds.hpp"

namespace irls::splitting {
namespace {

/// The root of a rising function whose value at 0 is `at_zero`, to a tenth of that value.
double rough_root(double at_zero, const std::function<double(double)>& slope) {
  double low = 0;
  double high = HUGE_VAL;
  double at_low = at_zero;
  double at_high = 0;
  double length = 1;
  for (int trial = 0; trial < 50; ++trial) {
    const double value = slope(length);
    if (std::abs(value) <= -0.1 * at_zero || (value < 0 && length >= 8)) return length;
    (value < 0 ? low : high) = length;
    (value < 0 ? at_low : at_high) = value;
    const double secant = std::clamp(at_low / (at_low - at_high), 0.1, 0.9);
    length = std::isinf(high) ? 2 * length : std::lerp(low, high, trial % 2 == 0 ? secant : 0.5);
  }
  return low;
}

template <Scalar S>
class NewtonSearch {
 public:
  NewtonSearch(const Composite<S>& problem, const Method& method, Point<S>& point)
      : problem_(problem), method_(method), point_(point) {
    for (std::size_t i = 0; i < problem.blocks.size(); ++i) {
      shifts_.push_back(problem.blocks[i].excess(point.sums[i]));
      point.sums[i] = problem.blocks[i].image(point.x) + shifts_[i];
    }
  }

  /// Takes a step, and returns the relative length of the one that Newton's method asked for.
  double step(const CgLimits& limits, double x_size, Round& round) {
    const std::vector<Block<S>>& blocks = problem_.blocks;
    const Matrix<S> smooth = problem_.gradient(point_.x);
    Matrix<S> gradient = smooth;
    std::vector<Curvature<S>> curvatures;
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      const Block<S>& block = blocks[i];
      block.map->add_adjoint(gradient, block.stiffness, block.excess(point_.sums[i]));
      curvatures.push_back(block.part->curvature(point_.sums[i], block.stiffness, damping_));
    }
    const CgResult<S> newton =
        problem_.newton_step(gradient, curvatures, problem_.inverse(method_, curvatures), limits);
    round.steps += newton.steps;
    round.solved = newton.converged;
    const double descent = inner<S>(gradient, newton.x);
    if (!(descent < 0)) return 0;
    const double length = advance(newton.x, smooth, descent);
    damping_ = std::clamp(damping_ * (length < 0.5 ? 4 : 0.2), 1e-8, 1.0);
    // A stiff block can hide a large change of its multiplier in a short step.
    const double asked = newton.x.norm() / x_size;
    return length == 0 || asked < 1e-15 ? 0 : std::max(asked, 1e-4 * multiplier_change_);
  }

  /// The greatest relative distance of a block from its split variable.
  double infeasibility(double x_size) const {
    double worst = 0;
    for (std::size_t i = 0; i < shifts_.size(); ++i) {
      const Block<S>& block = problem_.blocks[i];
      const double distance = (block.excess(point_.sums[i]) - shifts_[i]).norm();
      worst = std::max(
          worst, distance / block_size<S>(block, (point_.sums[i] - shifts_[i]).norm(), x_size));
    }
    return worst;
  }

 private:
  /// Moves along `direction` to about the least value, and returns by what multiple of it.
  double advance(const Matrix<S>& direction, const Matrix<S>& smooth, double descent) {
    const std::vector<Block<S>>& blocks = problem_.blocks;
    std::vector<Matrix<S>> images;
    images.reserve(blocks.size());
    for (const Block<S>& block : blocks) images.push_back(block.map->apply(direction));
    const double start = inner<S>(smooth, direction);
    const double bend = inner<S>(problem_.product(direction), direction);
    const double length = rough_root(descent, [&](double trial) {
      double slope = start + trial * bend;
      for (std::size_t i = 0; i < blocks.size(); ++i) {
        slope += blocks[i].stiffness *
                 inner<S>(blocks[i].excess(point_.sums[i] + trial * images[i]), images[i]);
      }
      return slope;
    });
    add_scaled<S>(point_.x, length, direction);
    multiplier_change_ = 0;
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      const Matrix<S> before = blocks[i].excess(point_.sums[i]);
      add_scaled<S>(point_.sums[i], length, images[i]);
      if (!blocks[i].part->has_penalty()) continue;
      const Matrix<S> after = blocks[i].excess(point_.sums[i]);
      multiplier_change_ =
          std::max(multiplier_change_, (after - before).norm() / std::max(after.norm(), 1e-300));
    }
    return length;
  }

  const Composite<S>& problem_;
  const Method& method_;
  Point<S>& point_;
  /// The multipliers over the stiffnesses, which stay fixed during the search.
  std::vector<Matrix<S>> shifts_;
  double damping_ = 1e-3;
  double multiplier_change_ = 0;
};

}  // namespace

template <Scalar S>
Round newton_round(const Composite<S>& problem, const Method& method, Point<S>& point,
                   double accuracy, const CgLimits& limits) {
  const int most_steps = method.factorises() ? 40 : 2;
  const double x_size = size_of(problem, point.x);
  NewtonSearch<S> search(problem, method, point);
  Round round;
  for (int step = 0; step < most_steps; ++step) {
    const double asked = search.step(limits, x_size, round);
    const double infeasibility = search.infeasibility(x_size);
    round.residual = std::max(infeasibility, asked > 1e-9 ? asked : 0);
    if (asked <= std::max({accuracy, 1e-11, 1e-3 * infeasibility})) break;
  }
  return round;
}

template Round newton_round(const Composite<double>&, const Method&, Point<double>&, double,
                            const CgLimits&);
template Round newton_round(const Composite<Complex>&, const Method&, Point<Complex>&, double,
                            const CgLimits&);

}  // namespace irls::splitting
