// Running the loop more than once on a nonlinear problem: from several starts, or on several
// supports.
#pragma once

#include "irls/base/memo.hpp"
#include "irls/engine/engine.hpp"

namespace irls {

/// Σ |Φ(x) − y|^p, by which solutions are compared. p is the robust fit's exponent, but at least
/// 0.1, or else 2.
double misfit(const Problem<double>& problem, const Iterate<double>& x);

/// As solve(), with the search that problem.search asks for. A search leaves its best solve in
/// `state`. The observer hears only of the solves that run on the calling thread. `memo` keeps
/// the outcome of each solve.
Summary solve_with_search(const Problem<double>& problem, State<double>& state,
                          const Observer& observer, Memo* memo = nullptr);

inline Summary solve_with_search(const Problem<Complex>& problem, State<Complex>& state,
                                 const Observer& observer, Memo* /*memo*/ = nullptr) {
  return solve(problem, state, observer);
}

}  // namespace irls
