// A penalty whose λ is 0, on measurements that no X meets.
#pragma once

#include "job/attempts/attempts.hpp"
#include "kit/derived_operators.hpp"

namespace irls {

/// As λ falls to 0, the terms choose among the X that are nearest to the data, and those all have
/// one A(X). If that is not y, this puts it in the place of y, and returns the relative distance.
/// `steps` must take least squares under the constraints.
template <Scalar S>
std::optional<double> make_reachable(Problem<S>& problem, std::vector<NamedStep<S>> steps) {
  const auto op = std::dynamic_pointer_cast<const LinearOperator<S>>(problem.op);
  Problem<S> squares{.op = op,
                     .fit = {Fit::Type::penalty, 1},
                     .constraints = problem.constraints,
                     .steps = std::move(steps),
                     .attempts = {{}}};
  if (!step_offers(squares).front().refusal.empty()) return std::nullopt;
  State<S> state = initial_state(squares);
  const Summary summary = make_attempts(squares, state, {});
  if (summary.status != Status::converged || summary.residual < 1e-9) return std::nullopt;
  problem.op = with_measurements<S>(op, op->residual(state.x()) + op->measurements());
  return summary.residual;
}

}  // namespace irls
