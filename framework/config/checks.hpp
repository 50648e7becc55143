#pragma once

#include "engine/optimality.hpp"

namespace irls {

template <Scalar S>
bool has_settling_attempt(const Problem<S>& problem) {
  return std::ranges::any_of(problem.attempts, &AttemptOptions::settle);
}

/// The problem as checks see it. It points into the problem.
template <Scalar S>
CheckedProblem<S> checked_problem(const Problem<S>& problem, bool settles) {
  CheckedProblem<S> asked{.op = problem.op.get(),
                          .fit = problem.fit,
                          .has_constraints = !problem.constraints.empty(),
                          .has_sets = !problem.sets.empty(),
                          .is_convex = is_convex(problem),
                          .balances_itself = balances_itself(problem),
                          .can_form_x = can_form_iterate(problem),
                          .tolerance = problem.stop.tolerance,
                          .settles = settles,
                          .likelihood = problem.likelihood.get()};
  for (const Term<S>& term : problem.terms) {
    asked.terms.push_back({term.regulariser.get(), term.smoothing.get(), term.scale,
                           term.normalised, term.on_residual, term.transform != nullptr,
                           term.transform.get(), term.component});
  }
  return asked;
}

}  // namespace irls
