// Steps on problems with transforms, constraints or several sets of measurements.
//
// Quadratic terms and penalty fits make one system of normal equations. Each other part (an exact
// or ball fit, a constraint, or a penalty with a proximal map) is split off and joined by
// multipliers.
#pragma once

#include <optional>

#include "irls/kit/conjugate_gradients.hpp"
#include "irls/plugin/step.hpp"

namespace irls {

struct SplittingOptions {
  /// Minimise the problem's limit if that is convex, and otherwise linearised models.
  bool norms = false;
  /// Factorise the normal equations whatever that costs.
  bool factorise = false;
  /// For each solve with the normal equations.
  CgLimits inner{.reduction = 0.1, .max_steps = 200};
  /// With `norms`, on the duality gap over the objective.
  std::optional<double> tolerance;
  /// For linearised models, the most inner iterations of one step.
  Index max_steps = 20'000;
};

template <Scalar S>
IRLS_API Assessment assess_splitting(const Subproblem<S>& problem, const SplittingOptions& options);

template <Scalar S>
IRLS_API StepResult<S> solve_by_splitting(const Subproblem<S>& problem, const StepResult<S>& last,
                                          const SplittingOptions& options);

/// The interval in which the constraints keep every entry. Nothing if one is of another kind.
template <Scalar S>
std::optional<std::pair<double, double>> entry_bounds(const Subproblem<S>& problem) {
  std::pair bounds{-HUGE_VAL, HUGE_VAL};
  for (const Constraint<S>* constraint : problem.constraints) {
    const auto* box = constraint->template as<BoundsEntries>();
    if (!box) return std::nullopt;
    bounds = {std::max(bounds.first, box->low()), std::min(bounds.second, box->high())};
  }
  return bounds;
}

/// Whether the problem has parts that weighted least squares on one operator cannot take alone.
template <Scalar S>
bool needs_splitting(const Subproblem<S>& problem) {
  return !problem.sets.empty() || !problem.constraints.empty();
}

}  // namespace irls
