// The majorize-minimize loop.
#pragma once

#include "irls/compat/engine.hpp"
#include "irls/engine/problem.hpp"
#include "irls/engine/progress.hpp"

namespace irls {

template <Scalar S>
struct TermState {
  double epsilon = 0;
  Magnitudes<S> magnitudes;
};

template <Scalar S>
struct EarlierResult;

/// Where a solve stands among its attempts. The loop does not read it.
template <Scalar S>
struct AttemptLog {
  /// The place of the present attempt in Problem::attempts.
  Index current = 0;
  /// For each result that was set aside, the figure of each check's objection, or NaN.
  std::vector<std::vector<double>> figures;
  std::shared_ptr<const EarlierResult<S>> best;
  /// A warning for each attempt that failed.
  std::vector<std::string> failures;
  /// The present attempt has begun to settle.
  bool settles = false;
};

/// All that the loop carries from one iteration to the next.
template <Scalar S>
struct State {
  Index iteration = 0;
  /// The relative change of the last iteration.
  double change = 1;
  StepResult<S> step;
  std::vector<TermState<S>> terms;
  IRLS_COMPAT_COURSE
  /// The iterations before the present attempt.
  Index attempt_start = 0;
  /// With momentum, the point beyond X at which the weights were built, and the iterations since
  /// the momentum was last dropped. Empty without.
  Matrix<S> anchor;
  Index momentum = 0;
  AttemptLog<S> log;

  const Iterate<S>& x() const { return step.x; }
};

/// X = 0, or a nonlinear operator's start, and every ε infinite, so that the first step is
/// unweighted least squares.
template <Scalar S>
IRLS_API State<S> initial_state(const Problem<S>& problem);

/// The models of the terms at `state`: what the next step minimises.
template <Scalar S>
IRLS_API Subproblem<S> subproblem(const Problem<S>& problem, const State<S>& state);

/// Whether every ε falls to 0, and the terms then tend to norms in fixed ratios. A regulariser says
/// that it tends to one by having an exponent of 1 and a proximal map.
template <Scalar S>
IRLS_API bool has_norm_limit(const Problem<S>& problem);

/// The cheapest step solver that accepts the problem and fits in memory. Throws Error with each
/// solver's reason if there is none.
template <Scalar S>
IRLS_API const NamedStep<S>& choose_step(const Problem<S>& problem);

/// Makes the problem's attempts from `state`, and leaves the answer in it. To start from an X of
/// your own, put it in the initial state. To go on with a solve that was stopped, pass its history,
/// which the stopping rules read.
template <Scalar S>
IRLS_API Summary solve(const Problem<S>& problem, State<S>& state, const Observer& observer = {},
                       std::vector<Progress> history = {});

/// The smoothed objective at `x`, with the ε of `state`. It takes a full SVD, so it is for tests
/// and small problems.
template <Scalar S>
IRLS_API double objective(const Problem<S>& problem, const State<S>& state, const Matrix<S>& x);

}  // namespace irls
