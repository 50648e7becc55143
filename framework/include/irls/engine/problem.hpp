// A problem, composed of plugins' objects, as the engine takes it.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "irls/compat/problem.hpp"
#include "irls/plugin/check.hpp"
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
  /// For a term that is not normalised, about the norm of what it penalises, or else 0. solve()
  /// sets it. It stands in for the infinite ε of the first step, and sets the rounding error if X
  /// vanishes.
  double unit = 0;
  /// If X is several components side by side, the one that the transform begins by taking.
  std::optional<Index> component;
};

struct StopRule {
  /// X is at rest when ‖X − previous X‖ ≤ tolerance · ‖X‖.
  double tolerance = 1e-10;
  /// Of all the attempts together.
  Index max_iterations = 250;
  Index min_iterations = 0;
  /// Also when the first term has as many magnitudes above ε as one iteration earlier.
  bool rank_repeats = false;
  /// Also after this many iterations, and no further attempt is made.
  std::optional<Index> stages;
  /// Also when the changes still to come, extrapolated, add up to at most this.
  double remaining = 0;
  IRLS_COMPAT_RESTARTS
  /// Also when X has at most this share of the noise left to move.
  double noise = 0;
};

template <Scalar S>
struct NamedStep {
  std::string name;
  std::shared_ptr<const Step<S>> solver;
};

template <Scalar S>
struct NamedCheck {
  std::string name;
  std::shared_ptr<const Check<S>> check;
};

/// The keys of an `attempt` table. They change the way to the answer, and never the objective.
struct AttemptOptions {
  enum class Start { initial, last, random };

  Start start = Start::initial;
  /// The least share of itself that an ε keeps in one iteration.
  double pace = 0;
  /// Build the weights at Nesterov's extrapolation of X.
  bool momentum = false;
  /// Unless 0, it is slow after this many iterations in which neither the change nor an ε halved.
  Index patience = 0;
  /// Unless 0, it is slow after this many in all.
  Index iterations = 0;
  /// It is slow while an ε, relative to its largest magnitude, is below this share of the change.
  double lag = 0;
  /// The starts that it runs from side by side, of which all but the first are random.
  Index best_of = 1;
  /// A random start differs from the initial one by this share of each entry, or else, unless
  /// `decades` is 0, by that many powers of ten.
  double spread = 1;
  double decades = 0;
  /// Unless 0, it searches greedily for this many nonzero unknowns, and takes in at most `rounds`.
  Index sparsity = 0;
  Index rounds = 0;
  /// If it is slow, or rests without meeting the data at the stated rank, it goes on with X held to
  /// that rank, and with the noise and λ estimated from the residual.
  bool settle = false;
  /// Until then, it searches as if the rank were higher by this.
  Index surplus = 0;
  /// It leaves the constraints out, and its result counts only if it meets them all the same.
  bool relaxed = false;

  bool is_search() const { return best_of > 1 || sparsity > 0; }
};

template <Scalar S>
struct Attempt : AttemptOptions {
  /// If there are any, these take the place of the problem's.
  std::vector<NamedStep<S>> steps;
  /// Either none, or one for each term, which takes the place of its weight unless it is null.
  std::vector<std::shared_ptr<const Weight<S>>> weights;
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
  IRLS_COMPAT_SEARCH
  std::uint64_t seed = 0;
  IRLS_COMPAT_SHORTCUT_AND_RESCUE
  /// Further measurements. The term of a robust one comes before that of `fit`.
  std::vector<MeasurementSet<S>> sets;
  /// Steps may minimise what the terms tend to, if they have a Limit.
  bool offers_limit = false;
  /// How many of the measurements are independent, if that is fewer than all.
  std::optional<Index> independent;
  /// If there is one, the X from which the solve starts.
  std::shared_ptr<const Matrix<S>> start;
  /// They are made in turn, until the result of one passes every check.
  std::vector<Attempt<S>> attempts;
  std::vector<NamedCheck<S>> checks;
  /// If there is one, it takes the place of the squares of a penalty fit. The steps must then be
  /// those that compose() made.
  std::shared_ptr<const Likelihood> likelihood;
  IRLS_COMPAT_AS_COMPOSED
  /// Of X, or of each of its components. Empty for a plain matrix.
  Axes axes;
};

}  // namespace irls
