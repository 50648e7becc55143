#pragma once

#include <deque>

#include "irls/linalg/dense.hpp"

namespace irls {

/// Minimises a smooth function of x by limited-memory BFGS, until the gradient's norm is at most
/// `tolerance`. evaluate(x, gradient) returns the value. Returns the number of evaluations.
template <Scalar S, class Evaluate>
Index minimise_lbfgs(Matrix<S>& x, const Evaluate& evaluate, double tolerance,
                     Index max_evaluations) {
  struct Pair {
    Matrix<S> step;
    Matrix<S> change;
    double curvature;
    double coefficient = 0;
  };
  constexpr std::size_t memory = 5;
  std::deque<Pair> pairs;
  Matrix<S> gradient;
  double value = evaluate(x, gradient);
  double scale = 0.5;
  Index evaluations = 1;
  while (inner<S>(gradient, gradient) > tolerance * tolerance && evaluations < max_evaluations) {
    Matrix<S> step = -gradient;
    for (Pair& pair : pairs) {
      pair.coefficient = inner<S>(pair.step, step) / pair.curvature;
      add_scaled<S>(step, -pair.coefficient, pair.change);
    }
    step *= scale;
    for (auto pair = pairs.rbegin(); pair != pairs.rend(); ++pair) {
      add_scaled<S>(step, pair->coefficient - inner<S>(pair->change, step) / pair->curvature,
                    pair->step);
    }

    Matrix<S> next;
    Matrix<S> next_gradient;
    for (int halving = 0;; ++halving) {
      next = x + step;
      const double slope = inner<S>(gradient, step);
      const double next_value = evaluate(next, next_gradient);
      ++evaluations;
      // Near the minimum the decrease drowns in rounding, and only the slope can be trusted.
      const bool level = next_value <= value + 1e-12 * std::abs(value) &&
                         inner<S>(next_gradient, step) <= -0.9 * slope;
      if (next_value <= value + 1e-4 * slope || level) {
        value = next_value;
        break;
      }
      if (halving == 30) return evaluations;
      step *= std::clamp(slope / (2 * (value + slope - next_value)), 0.1, 0.5);
    }

    x.swap(next);
    gradient.swap(next_gradient);
    Matrix<S> change = gradient - next_gradient;
    if (const double curvature = inner<S>(step, change); curvature > 0) {
      scale = curvature / inner<S>(change, change);
      if (pairs.size() == memory) pairs.pop_back();
      pairs.push_front({std::move(step), std::move(change), curvature});
    } else {
      scale *= 2;
    }
  }
  return evaluations;
}

}  // namespace irls
