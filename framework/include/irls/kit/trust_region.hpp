// Nonlinear least squares by Levenberg-Marquardt in its trust-region form.
#pragma once

#include "irls/kit/linearisation.hpp"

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

/// The steps from x that stay within the bounds, in scaled parameters.
class BoundedSteps {
 public:
  /// A parameter is held if it is at a bound and the descent leads out.
  BoundedSteps(Linearisation linear, const RealVector& inverse_units, const RealVector& x,
               const FitTraits& bounds)
      : linear_(std::move(linear)), free_units_(inverse_units), x_(x), bounds_(bounds) {
    if (bounds.low.size() > 0) hold(-adjoint_times(linear_.factor, linear_.along));
    factorise();
  }

  struct Trial {
    RealVector next;
    double length;
    double reduction;
    bool is_damped;
  };

  Trial within(double radius) {
    DampedSteps::Proposal proposal = steps_->within(radius);
    while (bounds_.low.size() > 0 && hold(proposal.step)) {
      factorise();
      proposal = steps_->within(radius);
    }
    const RealVector wanted = x_ + proposal.step.cwiseProduct(free_units_);
    Trial trial{bounds_.within_bounds(wanted), proposal.step.norm(), proposal.reduction,
                proposal.is_damped};
    if (trial.next == wanted) return trial;
    const RealVector image = times(linear_.factor, RealVector(trial.next - x_));
    trial.reduction = -image.dot(2 * linear_.along + image);
    trial.is_damped = true;
    return trial;
  }

 private:
  /// True if the direction made it hold any more.
  bool hold(const RealVector& direction) {
    const Index before = (free_units_.array() > 0).count();
    for (Index j = 0; j < x_.size(); ++j) {
      if (direction(j) < 0 ? x_(j) <= bounds_.low(j) : direction(j) > 0 && x_(j) >= bounds_.high(j))
        free_units_(j) = 0;
    }
    return (free_units_.array() > 0).count() < before;
  }

  void factorise() { steps_.emplace(linear_.factor * free_units_.asDiagonal(), linear_.along); }

  Linearisation linear_;
  RealVector free_units_;
  RealVector x_;
  const FitTraits& bounds_;
  std::optional<DampedSteps> steps_;
};

struct LeastSquaresLimits {
  double tolerance;
  Index max_steps;
  /// Stop after a full Gauss-Newton step that did about what it promised.
  bool is_rough = false;
  /// Stop after a step that lowered the sum of squares by less than this share.
  double least_gain = 0;
};

/// Minimises ‖system.residual(x)‖ from x. Steps into regions where that is not finite are refused.
/// The system also has linearised(x), bounds(), and rounding(residual) for the rounding error of
/// the sum of squares. It may have units(), the effect of each parameter at the last linearisation.
template <class System>
class TrustRegion {
 public:
  TrustRegion(const System& system, RealVector start, LeastSquaresLimits limits)
      : x(std::move(start)),
        system_(system),
        limits_(limits),
        residual_(system.residual(x)),
        units_(RealVector::Zero(x.size())) {}

  bool has_finite_start() const { return std::isfinite(residual_.squaredNorm()); }

  LeastSquaresOutcome minimise() {
    while (outcome_.steps < limits_.max_steps && !outcome_.converged) {
      Linearisation linear = system_.linearised(x);
      if constexpr (requires { system_.units(); }) {
        units_ = system_.units();
      } else {
        units_ = units_.cwiseMax(linear.factor.colwise().stableNorm().transpose());
      }
      BoundedSteps steps(std::move(linear), (units_.array() > 0).select(units_.cwiseInverse(), 0),
                         x, system_.bounds());
      const double size = x.cwiseProduct(units_).norm();
      if (outcome_.steps == 0) radius_ = size > 0 ? size : residual_.norm();
      for (bool moved = false; !moved && !outcome_.converged && outcome_.steps < limits_.max_steps;)
        moved = attempt(steps.within(radius_), size);
    }
    return outcome_;
  }

  RealVector x;

 private:
  /// True if x moved.
  bool attempt(const BoundedSteps::Trial& trial, double size) {
    ++outcome_.steps;
    RealVector next_residual = system_.residual(trial.next);
    const double actual = (residual_ - next_residual).dot(residual_ + next_residual);
    // Once the reduction drowns in rounding, Gauss-Newton steps are trusted while they shrink.
    const double noise = trial.is_damped ? 0 : system_.rounding(residual_);
    const bool drowned =
        !trial.is_damped && trial.reduction <= noise && std::abs(actual) <= 10 * noise;
    if (drowned && trial.length >= last_length_) {
      outcome_.converged = true;
      return false;
    }
    const double expected = trial.reduction > 0 ? actual / trial.reduction : 0;
    const double gain = drowned ? 1 : expected;
    const bool moves = gain > 1e-4;
    const bool is_slight = moves && actual < limits_.least_gain * residual_.squaredNorm();
    if (moves) {
      x = trial.next;
      residual_ = std::move(next_residual);
      last_length_ = drowned ? trial.length : HUGE_VAL;
    }
    outcome_.converged = trial.length <= limits_.tolerance * size || trial.length == 0 ||
                         (is_slight && limits_.least_gain > 0) ||
                         (limits_.is_rough && !trial.is_damped && std::abs(gain - 1) < 0.25);
    if (gain > 0.75) radius_ = std::max(radius_, 2 * trial.length);
    if (!(gain > 0.25)) radius_ = trial.length / (moves ? 2 : 4);
    return moves;
  }

  const System& system_;
  LeastSquaresLimits limits_;
  RealVector residual_;
  /// Each parameter is measured by the greatest effect that it has had, so units do not matter.
  RealVector units_;
  double radius_ = 0;
  double last_length_ = HUGE_VAL;
  LeastSquaresOutcome outcome_;
};

}  // namespace irls
