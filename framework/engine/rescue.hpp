// How the legs of a rescue differ from the others: ε falls at a limited pace and waits for the
// iterate, and the weights may be built at a point beyond it.
#pragma once

#include "engine/measure.hpp"
#include "engine/optimality.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {

/// The greatest duality gap of a converged solve.
inline double allowed_gap(const StopRule& stop) {
  return std::max(1e-6, std::sqrt(stop.tolerance));
}

/// The last step's duality gap, if it was found.
template <Scalar S>
std::optional<double> gap_of(const StepResult<S>& step) {
  const auto found = step.diagnostics.find("optimality");
  return found == step.diagnostics.end() ? std::nullopt : std::optional(found->second);
}

/// Whether X still moves by far more than a small ε.
template <Scalar S>
bool lags_behind_epsilon(const State<S>& state) {
  return std::ranges::any_of(state.terms, [&](const TermState<S>& term) {
    return term.epsilon < std::min(1e-5, state.change / 100) * largest_magnitude(term);
  });
}

/// The pace of this iteration. It is 1 while the gap is greater than what smoothing costs.
template <Scalar S>
double pace_after(const Problem<S>& problem, const State<S>& last, std::optional<double> gap) {
  if (last.course.pace == 0 || !gap) return last.course.pace;
  double smoothing = allowed_gap(problem.stop) / 10;
  for (const TermState<S>& term : last.terms)
    smoothing = std::max(smoothing, term.epsilon / std::max(largest_magnitude(term), term.epsilon));
  return *gap > smoothing ? 1 : last.course.pace;
}

/// Nesterov's extrapolation from `before` through `now`. The momentum is dropped when the step went
/// against it, as in O'Donoghue and Candès, "Adaptive Restart for Accelerated Gradient Schemes".
template <Scalar S>
std::pair<Matrix<S>, Index> extrapolate(const Course<S>& course, const Matrix<S>& before,
                                        Matrix<S> now) {
  const Matrix<S> move = now - before;
  const bool overshot = inner<S>(Matrix<S>(course.anchor - now), move) > 0;
  const Index age = overshot ? 0 : course.momentum + 1;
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
