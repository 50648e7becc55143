// Nonlinear least squares by Levenberg-Marquardt in its trust-region form.
#pragma once

#include "irls/linalg/dense.hpp"

namespace irls {

/// The steps that minimise ‖r + J d‖ within each radius. An SVD of J serves them all, and a
/// singular J merely leaves its null space alone.
class DampedSteps {
 public:
  DampedSteps(RealMatrix jacobian, const RealVector& residual) : parts_(svd(std::move(jacobian))) {
    parts_.truncate((parts_.values.array() > 1e-14 * parts_.values(0)).count());
    along_ = adjoint_times(parts_.u, residual);
  }

  struct Proposal {
    RealVector step;
    /// Of the squared residual, in the linear model.
    double reduction;
    bool is_damped;
  };

  Proposal within(double radius) const {
    const Eigen::ArrayXd squares = parts_.values.array().square();
    const Eigen::ArrayXd pull = parts_.values.array() * along_.array();
    double damping = 0;
    Eigen::ArrayXd step = pull / squares;
    // Newton's method on 1/length, which is nearly linear in the damping.
    for (int n = 0; n < 50 && step.matrix().norm() > 1.05 * radius; ++n) {
      const double length = step.matrix().norm();
      damping +=
          (length / radius - 1) * length * length / (step.square() / (squares + damping)).sum();
      step = pull / (squares + damping);
    }
    return {-times(parts_.v, step.matrix()), (step * (2 * pull - squares * step)).sum(),
            damping > 0};
  }

 private:
  Svd<double> parts_;
  RealVector along_;
};

struct LeastSquaresOutcome {
  Index steps = 0;
  bool converged = false;
};

/// Minimises ‖system.residual(x)‖ from x. Steps into regions where that is not finite are refused.
template <class System>
LeastSquaresOutcome minimise_squares(const System& system, RealVector& x, double tolerance,
                                     Index max_steps) {
  RealVector residual = system.residual(x);
  // Each parameter is measured by the greatest effect that it has had, so units do not matter.
  RealVector units = RealVector::Zero(x.size());
  double radius = 0;
  double last_length = HUGE_VAL;
  LeastSquaresOutcome outcome;
  while (outcome.steps < max_steps) {
    const RealMatrix jacobian = system.jacobian(x);
    units = units.cwiseMax(jacobian.colwise().stableNorm().transpose());
    const RealVector inverse_units = (units.array() > 0).select(units.cwiseInverse(), 0);
    const DampedSteps steps(jacobian * inverse_units.asDiagonal(), residual);
    const double size = x.cwiseProduct(units).norm();
    if (outcome.steps == 0) radius = size > 0 ? size : residual.norm();

    for (bool moved = false; !moved && outcome.steps < max_steps;) {
      ++outcome.steps;
      const auto [step, predicted, is_damped] = steps.within(radius);
      const double length = step.norm();
      const RealVector next = x + step.cwiseProduct(inverse_units);
      RealVector next_residual = system.residual(next);
      const double actual = (residual - next_residual).dot(residual + next_residual);
      // Once the reduction drowns in rounding, Gauss-Newton steps are trusted while they shrink.
      const double noise = system.rounding(residual);
      const bool drowned = !is_damped && predicted <= noise && std::abs(actual) <= 10 * noise;
      if (drowned && length >= last_length) return {outcome.steps, true};
      const double gain = drowned ? 1 : actual / predicted;
      moved = gain > 1e-4;
      if (moved) {
        x = next;
        residual = std::move(next_residual);
        last_length = drowned ? length : HUGE_VAL;
      }
      if (length <= tolerance * size || length == 0) return {outcome.steps, true};
      radius = gain > 0.75   ? std::max(radius, 2 * length)
               : gain > 0.25 ? radius
                             : length / (moved ? 2 : 4);
    }
  }
  return outcome;
}

}  // namespace irls
