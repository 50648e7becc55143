// The two ways to take a round of the augmented Lagrangian method.
#pragma once

#include "kit/splitting/composite.hpp"

namespace irls::splitting {

template <Scalar S>
struct Point {
  Matrix<S> x;
  /// For each block, the v of Block: its split variable plus its multiplier over its stiffness.
  std::vector<Matrix<S>> sums;
};

struct Round {
  /// How far the point is from the optimality conditions, relative to its size.
  double residual = HUGE_VAL;
  Index steps = 0;
  /// False if conjugate gradients ran out of steps.
  bool solved = true;
};

/// Changes a block's stiffness, and keeps its split variable and its multiplier.
template <Scalar S>
void stiffen(Block<S>& block, Matrix<S>& sum, double factor) {
  add_scaled<S>(sum, 1 / factor - 1, block.excess(sum));
  block.stiffness *= factor;
}

/// What a block's distance from its split variable is small against.
template <Scalar S>
double block_size(const Block<S>& block, const Matrix<S>& image, double x_size) {
  if (block.kind == Block<S>::Kind::ball && block.size > 0)
    return std::max(block.size, 1e-4 * block.target->norm());
  const double own = block.target ? block.target->norm() : image.norm();
  return std::max({own, 1e-4 * x_size * std::sqrt(block.map->mean_gram()), 1e-300});
}

/// Minimises over X by semismooth Newton steps, to about `accuracy`, and then updates the
/// multipliers, as in Li, Sun and Toh, "A Highly Efficient Semismooth Newton Augmented Lagrangian
/// Method for Solving Lasso Problems".
template <Scalar S>
Round newton_round(const Composite<S>& problem, Point<S>& point, double accuracy,
                   const CgLimits& limits);

/// Up to `steps` steps of ADMM, which share one inverse. It ends early at `tolerance`.
template <Scalar S>
Round alternating_round(const Composite<S>& problem, Point<S>& point, Index steps,
                        double tolerance);

}  // namespace irls::splitting
