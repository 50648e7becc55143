#include "kit/splitting/rounds.hpp"

namespace irls::splitting {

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
  result.gap += cost_of_slope(problem, std::move(gradient), std::min(x_size, reach), rounding);
  return result;
}

template Optimality optimality_of(const Composite<double>&, const Point<double>&, double);
template Optimality optimality_of(const Composite<Complex>&, const Point<Complex>&, double);

}  // namespace irls::splitting
