// The three ways to take a round towards the minimum of a composite, and the test of its result.
#pragma once

#include <bit>

#include "kit/splitting/composite.hpp"

namespace irls::splitting {

template <Scalar S>
struct Point {
  Matrix<S> x;
  /// For each block, the v of Block: its split variable plus its multiplier over its stiffness.
  std::vector<Matrix<S>> sums;
};

struct Round {
  /// After Newton steps: the last one's length or the distance from a split variable, relative.
  double residual = HUGE_VAL;
  Index steps = 0;
  /// False if conjugate gradients ran out of steps.
  bool solved = true;
};

/// Changes a block's stiffness, and keeps its split variable and its multiplier.
template <Scalar S>
void stiffen(Block<S>& block, Matrix<S>& sum, double factor) {
  if (factor == 1) return;
  add_scaled<S>(sum, 1 / factor - 1, block.excess(sum));
  block.stiffness *= factor;
}

/// What a change of X is small against. It does not vanish with an answer of 0.
template <Scalar S>
double size_of(const Composite<S>& problem, const Matrix<S>& x) {
  double given = problem.guess().norm();
  if (given == 0) given = problem.offset_size();
  return std::max({x.norm(), 0.01 * given, 1e-300});
}

/// The entries with signs that follow no pattern, as those of rounding errors do.
template <Scalar S>
Matrix<S> with_mixed_signs(Matrix<S> x) {
  for (Index k = 0; k < x.size(); ++k) {
    if (std::popcount((k + 1) * 0x9e3779b97f4a7c15U) % 2 == 1) x(k) = -x(k);
  }
  return x;
}

/// What a block's distance from its split variable is small against.
template <Scalar S>
double block_size(const Block<S>& block, double image_norm, double x_size) {
  const double target = block.map->target().norm();
  if (block.radius > 0.0) return std::max(*block.radius, 1e-4 * target);
  const double share = block.part->has_penalty() ? 0.01 : 1;
  return std::max({target, image_norm, share * x_size * std::sqrt(block.map->mean_gram()), 1e-300});
}

/// Minimises over X by semismooth Newton steps, to about `accuracy`, and then updates the
/// multipliers, as in Li, Sun and Toh, "A Highly Efficient Semismooth Newton Augmented Lagrangian
/// Method for Solving Lasso Problems".
template <Scalar S>
Round newton_round(const Composite<S>& problem, const Method& method, Point<S>& point,
                   double accuracy, const CgLimits& limits);

/// So many steps of ADMM, which share one inverse.
template <Scalar S>
Round alternating_round(const Composite<S>& problem, Point<S>& point, Index steps);

/// How far a point is from a minimum.
struct Optimality {
  double objective = 0;
  /// A bound on how far that is above the least.
  double gap = 0;
  /// The greatest relative distance of a block from its split variable: of one with a set that X
  /// is not put into at the end, and of any.
  double infeasibility = 0;
  double distance = 0;
};

/// How much the Lagrangian can fall within this distance, if its gradient has this norm.
template <Scalar S>
double cost_of_slope(const Composite<S>& problem, double slope, double distance) {
  return slope > 0 ? slope * std::min(distance, slope / (2 * problem.least_curvature())) : 0;
}

struct InteriorRound {
  Optimality optimality{.gap = HUGE_VAL};
  Index steps = 0;
};

/// A whole solve by an interior-point method, for blocks that all have Kinks. It ends when `excess`
/// is at most 1, or when it no longer gains.
InteriorRound interior_round(const Composite<double>& problem, Point<double>& point,
                             const std::function<double(const Optimality&)>& excess);

/// The multipliers are a dual point but for the gradient of the Lagrangian, which is charged for
/// the way that X has left to go. That is taken to be at most `reach`.
template <Scalar S>
Optimality optimality_of(const Composite<S>& problem, const Point<S>& point, double reach);

}  // namespace irls::splitting
