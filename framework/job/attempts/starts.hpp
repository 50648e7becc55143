// The X from which an attempt starts afresh.
#pragma once

#include "engine/optimality.hpp"
#include "engine/run.hpp"
#include "irls/plugin/suggestion.hpp"
#include "job/attempts/plans.hpp"
#include "job/median.hpp"

namespace irls {

/// The problem's start, or else its operator's, or else 0.
template <Scalar S>
Iterate<S> initial_x(const Problem<S>& problem) {
  return problem.start ? Iterate<S>(*problem.start) : initial_state(problem).x();
}

template <Scalar S>
std::optional<Iterate<S>> suggested_x(const Problem<S>& problem) {
  const auto* op = problem.op->template as<SuggestsStart<S>>();
  if (!op || problem.start || problem.terms.empty() || is_convex(problem)) return std::nullopt;
  const Term<S>& term = problem.terms.front();
  const Index rank = term.smoothing->order().value_or(0);
  if (rank == 0 || term.transform || term.regulariser->structure() != Structure::singular_values)
    return std::nullopt;
  return op->suggested_start(problem.op->measurements(), rank);
}

/// A random point around x. Around no start at all, it is a product of random factors that is about
/// as large as the measurements suggest.
template <Scalar S>
Iterate<S> random_x(const Problem<S>& problem, const AttemptOptions& attempt, const Iterate<S>& x,
                    Random& random) {
  const Operator<S>& op = *problem.op;
  if (!x.is_whole()) {
    const auto order = problem.terms.empty() ? std::nullopt : problem.terms[0].smoothing->order();
    const Index width = std::clamp<Index>(order.value_or(1), 1, op.shape().shorter());
    const Matrix<S> left = random.gaussian<S>(op.shape().rows, width);
    const Matrix<S> right = random.gaussian<S>(op.shape().cols, width);
    const double size = (op.residual({left, right}) + op.measurements()).norm();
    return {left * (size > 0 ? attempt.spread * op.measurements().norm() / size : 0), right};
  }
  Matrix<S> near = x.dense();
  for (S& value : near.reshaped()) {
    const double draw = random.normal();
    if (attempt.decades > 0) {
      value = (value == S{} ? S{1} : value) * std::pow(10, attempt.decades * draw);
    } else {
      value += attempt.spread * (value == S{} ? 1 : std::abs(value)) * draw;
    }
  }
  return Iterate<S>(std::move(near));
}

/// Whether x is so far below the data that it says no more than 0 does. Medians ignore outliers.
template <Scalar S>
bool is_near_zero(const Operator<S>& op, const Iterate<S>& x) {
  const Vector<S> fitted = op.residual(x) + op.measurements();
  return median_magnitude(fitted) < 0.2 * median_magnitude(op.measurements()) ||
         fitted.norm() < 1e-6 * op.measurements().norm();
}

/// The state from which the plan starts at x. A point that was `given` gets the ε that suits it.
/// One that is only a guess is not worth keeping, and is left to the first, unweighted step.
template <Scalar S>
State<S> state_at(const AttemptPlan<S>& plan, Iterate<S> x, bool is_given) {
  State<S> state = initial_state(plan.problem);
  if (is_given && !state.x().is_whole() &&
      (plan.ignores_start() || is_near_zero(*plan.problem.op, x)))
    return state;
  state.step.x = std::move(x);
  try {
    if (is_given) suit_start(plan.problem, plan.offer, state);
  } catch (const Breakdown&) {
    is_given = false;  // The first step will fail too if the plugin is at fault, and says why.
  }
  if (!is_given) weigh_start(plan.problem, state);
  return state;
}

/// Only a step on a nonlinear operator moves from its start; any other sees it through the weights.
template <Scalar S>
bool needs_weights_from(const Problem<S>& problem, bool is_random) {
  return is_random ? problem.op->template as<LinearOperator<S>>() != nullptr
                   : problem.start != nullptr;
}

}  // namespace irls
