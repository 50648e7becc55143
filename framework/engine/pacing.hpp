// Slowing the fall of ε, and speeding X up with momentum.
#pragma once

#include "engine/measure.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {

/// Whether the gap is greater than what smoothing costs. A paced ε then waits.
template <Scalar S>
bool is_behind(const State<S>& last, double gap) {
  constexpr double negligible_gap = 1e-6;
  double smoothing = 1;
  for (const TermState<S>& term : last.terms)
    smoothing = std::min(smoothing, term.epsilon / std::max(largest_magnitude(term), term.epsilon));
  return gap > std::max(smoothing, negligible_gap);
}

/// Nesterov's extrapolation from the last X through `now`. The momentum is dropped when the step
/// went against it, as in O'Donoghue and Candès, "Adaptive Restart for Accelerated Gradient
/// Schemes".
template <Scalar S>
std::pair<Matrix<S>, Index> extrapolate(const State<S>& last, Matrix<S> now) {
  const Matrix<S> move = now - last.x().dense();
  const bool overshot = last.anchor.size() == 0 || inner<S>(Matrix<S>(last.anchor - now), move) > 0;
  const Index age = overshot ? 0 : last.momentum + 1;
  add_scaled<S>(now, age / (age + 3.0), move);
  return {std::move(now), age};
}

/// Raises each ε to this share of its largest magnitude. Where their ratios weigh the terms against
/// each other, they all rise by one factor.
template <Scalar S>
void raise_epsilons(const Problem<S>& problem, State<S>& state, double share) {
  const auto factor = [&](const TermState<S>& term) {
    return std::isinf(term.epsilon) ? 1
                                    : std::max(1.0, share * largest_magnitude(term) / term.epsilon);
  };
  double common = HUGE_VAL;
  for (std::size_t i = 0; i < state.terms.size(); ++i) {
    if (problem.terms[i].normalised) common = std::min(common, factor(state.terms[i]));
  }
  for (std::size_t i = 0; i < state.terms.size(); ++i)
    state.terms[i].epsilon *= problem.terms[i].normalised ? common : factor(state.terms[i]);
}

}  // namespace irls
