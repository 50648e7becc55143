// The majorize-minimize loop.
#pragma once

#include "irls/engine/problem.hpp"
#include "irls/engine/progress.hpp"

namespace irls {

template <Scalar S>
struct TermState {
  double epsilon = 0;
  Magnitudes<S> magnitudes;
};

template <Scalar S>
struct State;

/// Where a solve stands among its legs, each of which is a run of iterations with one step solver.
template <Scalar S>
struct Course {
  /// The iterations before this leg.
  Index leg_start = 0;
  bool past_shortcut = false;
  /// For each start that was given up, how far X at the stated rank missed the data.
  std::vector<double> misfits;
  /// Of those that converged, the end of the one that missed least.
  std::shared_ptr<const State<S>> best;
  double best_misfit = HUGE_VAL;

  /// From the first rescue on, the legs are those of Problem::rescue.
  Index rescues = 0;
  /// The least share of itself that an ε keeps in one iteration.
  double pace = 0;
  /// With momentum, the point beyond X at which the weights were built, and the iterations since
  /// the momentum was last dropped. Empty without.
  Matrix<S> anchor;
  Index momentum = 0;
};

/// All that the loop carries from one iteration to the next.
template <Scalar S>
struct State {
  Index iteration = 0;
  /// The relative change of the last iteration.
  double change = 1;
  StepResult<S> step;
  std::vector<TermState<S>> terms;
  Course<S> course;

  const Iterate<S>& x() const { return step.x; }
};

/// X = 0, or a nonlinear operator's start, and every ε infinite, so that the first step is
/// unweighted least squares.
template <Scalar S>
IRLS_API State<S> initial_state(const Problem<S>& problem);

/// The models of the terms at `state`: what the next step minimises.
template <Scalar S>
IRLS_API Subproblem<S> subproblem(const Problem<S>& problem, const State<S>& state);

/// Whether every ε falls to 0, and the terms then tend to norms in fixed ratios.
template <Scalar S>
IRLS_API bool has_norm_limit(const Problem<S>& problem);

/// The cheapest step solver that accepts the problem and fits in memory. Throws Error with each
/// solver's reason if there is none.
template <Scalar S>
IRLS_API const NamedStep<S>& choose_step(const Problem<S>& problem);

/// Whether the problem has a shortcut whose step solver accepts it.
template <Scalar S>
IRLS_API bool takes_shortcut(const Problem<S>& problem);

/// Iterates from `state` until a stopping rule holds, and leaves the last iterate in it. To go on
/// with a solve that was stopped, pass its history, which the stopping rules read.
template <Scalar S>
IRLS_API Summary solve(const Problem<S>& problem, State<S>& state, const Observer& observer = {},
                       std::vector<Progress> history = {});

/// The smoothed objective at `x`, with the ε of `state`. It takes a full SVD, so it is for tests
/// and small problems.
template <Scalar S>
IRLS_API double objective(const Problem<S>& problem, const State<S>& state, const Matrix<S>& x);

}  // namespace irls
