#include "kit/splitting/rounds.hpp"

namespace irls::splitting {
namespace {

/// How far the rounding of X and of the multipliers moves the gradient of the Lagrangian. It is
/// tried out, since a bound from norms is far too high where the unknowns differ in scale.
template <Scalar S>
double gradient_rounding(const Composite<S>& problem, const Point<S>& point) {
  const Matrix<S> nudge = with_mixed_signs<S>(1e-13 * point.x);
  double sum = problem.product(nudge).norm();
  const double even = 1e-14 * problem.mean_curvature() * point.x.norm();
  for (std::size_t i = 0; i < point.sums.size(); ++i) {
    const Block<S>& block = problem.blocks[i];
    const Matrix<S> excess = block.excess(point.sums[i]);
    const Matrix<S> change = block.excess(point.sums[i] + block.map->apply(nudge)) - excess;
    const double moved = block.stiffness * block.map->adjoint(change).norm();
    const double pull = block.stiffness * excess.norm() * std::sqrt(block.map->mean_gram());
    // A multiplier that is itself mostly rounding error proves nothing.
    sum += std::min(moved, even + 1e-4 * pull) + 1e-13 * pull;
  }
  return 0.1 * sum;
}

}  // namespace

template <Scalar S>
Optimality optimality_of(const Composite<S>& problem, const Point<S>& point, double reach) {
  const double x_size = size_of(problem, point.x);
  Optimality result{.objective = problem.quadratic(point.x)};
  Matrix<S> gradient = problem.gradient(point.x);
  double rounding = problem.mean_curvature() * x_size;
  for (std::size_t i = 0; i < point.sums.size(); ++i) {
    const Block<S>& block = problem.blocks[i];
    const Matrix<S>& sum = point.sums[i];
    Matrix<S> other = block.excess(sum);
    block.map->add_adjoint(gradient, block.stiffness, other);
    Matrix<S> image = block.image(point.x);
    const double value = block.part->value(image);
    const double size = block_size(block, image.norm(), x_size);
    image += other - sum;
    const double paid = block.stiffness * inner<S>(other, image);
    other = sum - other;
    result.objective += value;
    result.gap += std::abs(value - block.part->value(other) - paid);
    const double distance = image.norm() / size;
    result.distance = std::max(result.distance, distance);
    if (block.part->has_set() && !block.bounds_entries())
      result.infeasibility = std::max(result.infeasibility, distance);
    if (!block.part->has_penalty()) rounding += block.stiffness * block.map->mean_gram() * x_size;
  }
  const double slope = problem.free_part(std::move(gradient)).norm();
  rounding *= 1e-15;
  if (slope < 10 * rounding) rounding = std::min(rounding, gradient_rounding(problem, point));
  result.gap += cost_of_slope(problem, slope - rounding, std::min(x_size, reach));
  return result;
}

template Optimality optimality_of(const Composite<double>&, const Point<double>&, double);
template Optimality optimality_of(const Composite<Complex>&, const Point<Complex>&, double);

}  // namespace irls::splitting
