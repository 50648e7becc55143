#include "kit/splitting/rounds.hpp"

namespace irls::splitting {

template <Scalar S>
Round alternating_round(const Composite<S>& problem, Point<S>& point, Index steps,
                        double tolerance) {
  constexpr double relaxation = 1.7;
  const std::vector<Block<S>>& blocks = problem.blocks;
  const Inverse<S> inverse = problem.inverse({});
  std::vector<Matrix<S>> images;
  images.reserve(blocks.size());
  for (const Block<S>& block : blocks) images.push_back(block.image(point.x));
  std::vector<Matrix<S>> excesses(blocks.size());
  Round round;
  for (Index step = 1; step <= steps && round.residual > tolerance; ++step) {
    Matrix<S> gradient = problem.gradient(point.x);
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      excesses[i] = blocks[i].excess(point.sums[i]);
      images[i] += 2 * excesses[i] - point.sums[i];
      add_scaled<S>(gradient, blocks[i].stiffness, blocks[i].map->adjoint(images[i]));
    }
    const CgResult<S> move = inverse.majorizes
                                 ? CgResult<S>{inverse.solve(gradient), 1}
                                 : problem.newton_step(std::move(gradient), {}, inverse,
                                                       {.reduction = 0.25, .max_steps = 30});
    add_scaled<S>(point.x, inverse.majorizes ? -1 : 1, move.x);
    round.steps += move.steps;

    const bool measures = step % 10 == 0;
    const double x_size =
        measures ? std::max({point.x.norm(), 1e-4 * problem.guess().norm(), 1e-300}) : 1;
    double primal = measures ? move.x.norm() / x_size : 0;
    double mismatch = 0;
    double multipliers = 1e-300;
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      images[i] = blocks[i].image(point.x);
      if (measures) {
        // The distance from the split variable is also the error of the multiplier.
        const double distance = (images[i] - point.sums[i] + excesses[i]).norm();
        primal = std::max(primal, distance / block_size(blocks[i], images[i], x_size));
        mismatch += blocks[i].stiffness * distance * distance;
        multipliers += blocks[i].stiffness * excesses[i].squaredNorm();
      }
      point.sums[i] += relaxation * (images[i] - point.sums[i] + excesses[i]);
    }
    if (measures)
      round.residual =
          std::max(primal, primal < 1e-13 ? 0 : 0.1 * std::sqrt(mismatch / multipliers));
  }
  return round;
}

template Round alternating_round(const Composite<double>&, Point<double>&, Index, double);
template Round alternating_round(const Composite<Complex>&, Point<Complex>&, Index, double);

}  // namespace irls::splitting
