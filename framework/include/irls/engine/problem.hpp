// A problem, composed of plugins' objects, as the engine takes it.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "irls/plugin/smoothing.hpp"
#include "irls/plugin/step.hpp"
#include "irls/plugin/transform.hpp"
#include "irls/plugin/weight.hpp"

namespace irls {

/// How a term's singular values are computed.
struct SvdOptions {
  enum class Method {
    automatic,  ///< full where that is cheap or the regulariser needs it
    full,
    partial,  ///< block power steps, warm-started from the last iterate's vectors
  };

  Method method = Method::automatic;
  int power_steps = 2;
  /// The most singular values that get a weight below 1, beyond the smoothing rule's order if it
  /// has one.
  std::optional<Index> extra_rank;
};

template <Scalar S>
struct Term {
  std::shared_ptr<const Regulariser> regulariser;
  std::shared_ptr<const Weight<S>> weight;
  std::shared_ptr<const Smoothing> smoothing;
  double scale = 1;
  SvdOptions svd;
  /// If false, the weights are not scaled to at most 1, and the penalty is Σ t^p as it stands.
  bool normalised = true;
  /// The term penalises A(X) − y. The robust fit has one such term, and it is the last.
  bool on_residual = false;
  /// If there is one, the term penalises L(X).
  std::shared_ptr<const Transform<S>> transform;
  /// For the robust fit of one of Problem::sets, that set's operator.
  std::shared_ptr<const Operator<S>> set;
};

struct StopRule {
  /// Converged when ‖X − previous X‖ ≤ tolerance · ‖X‖.
  double tolerance = 1e-10;
  Index max_iterations = 250;
  Index min_iterations = 0;
  /// Also converged when the first term's rank is what it was one iteration earlier.
  bool rank_repeats = false;
  /// Also converged after this many iterations.
  std::optional<Index> stages;
  /// Also converged when the changes still to come, extrapolated, add up to at most this.
  double remaining = 0;
  /// How often to start again from what looks like a bad local minimum of a low-rank problem.
  Index restarts = 0;
  /// Also converged when X has at most this share of a robust fit's δ left to move.
  double noise = 0;
};

/// Solving a nonlinear problem more than once, to escape local minima.
struct SearchOptions {
  Index starts = 1;
  /// The standard deviation of the other starts, relative to the operator's own.
  double spread = 1;
  /// If above 0, look for a solution with this many nonzero parameters.
  Index sparsity = 0;
  /// The most parameters that the greedy search takes in.
  Index rounds = 0;
};

template <Scalar S>
struct NamedStep {
  std::string name;
  std::shared_ptr<const Step<S>> solver;
};

/// A cheaper step solver that is tried first. If its result does not meet the fit, or it stops
/// making progress, the problem's own goes on from its iterate.
template <Scalar S>
struct Shortcut {
  NamedStep<S> step;
  /// It is given up after this many iterations in which neither the change nor an ε has halved.
  Index patience = 8;
};

template <Scalar S>
struct Problem {
  std::shared_ptr<const Operator<S>> op;
  std::vector<Term<S>> terms;
  Fit fit;
  std::vector<std::shared_ptr<const Constraint<S>>> constraints;
  /// The engine uses the cheapest of these that accepts the problem.
  std::vector<NamedStep<S>> steps;
  StopRule stop;
  SearchOptions search;
  std::uint64_t seed = 0;
  std::optional<Shortcut<S>> shortcut;
  /// The same problem with the weights and steps on which a solve goes on when it is stuck or slow.
  /// Without it, a solve that is stuck ends as stalled.
  std::shared_ptr<const Problem> rescue;
  /// Further measurements. The term of a robust one comes before that of `fit`.
  std::vector<MeasurementSet<S>> sets;
  /// Steps may minimise the limit as every ε falls to 0. See has_norm_limit().
  bool offers_limit = false;
  /// How many of the measurements are independent, if that is fewer than all.
  std::optional<Index> independent;
};

}  // namespace irls
