// A stage on the whole matrix, by the splitting solver, for any operator and constraints.
#pragma once

#include "irls/kit/splitting.hpp"
#include "stage.hpp"

namespace irls {

template <Scalar S>
StageSolution<S> solve_whole(const Stage<S>& stage, const StepResult<S>& last,
                             const StageLimits& limits) {
  Subproblem<S> problem = stage.problem;
  // A ball that holds every matrix of a likely size stands for no fit at all.
  if (!stage.has_penalty())
    problem.fit = {Fit::Type::ball, 0,
                   std::min(stage.radius, 1e6 * (1 + stage.op.measurements().norm()))};
  StepResult<S> result = solve_by_splitting(
      problem, last, {.norms = true, .tolerance = limits.tolerance, .max_steps = limits.max_steps});
  StageSolution<S> solution{.steps = result.inner_iterations,
                            .feasibility = result.diagnostics.at("feasibility"),
                            .optimality = result.diagnostics.at("optimality"),
                            .memory = std::move(result.memory)};
  if (result.shortfall.empty()) {
    solution.outcome = Outcome::solved;
  } else if (solution.steps < limits.max_steps && solution.feasibility > 100 * limits.tolerance) {
    solution.outcome = Outcome::infeasible;
  }
  // The other constraints have blurred its rank by about the tolerance.
  const Svd<S> parts = stage.psd ? hermitian_eigen(result.x.dense()) : svd(result.x.dense());
  const double blur = stage.others.empty() ? 1e-13 : limits.tolerance;
  const Index rank = (parts.values.array() > blur * parts.values.norm()).count();
  const RealVector roots = parts.values.head(rank).cwiseSqrt();
  solution.left = parts.u.leftCols(rank) * roots.asDiagonal();
  solution.right = (stage.psd ? parts.u : parts.v).leftCols(rank) * roots.asDiagonal();
  return solution;
}

}  // namespace irls
