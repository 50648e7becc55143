// Checks: the tests that a result must pass to count as the answer.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "irls/plugin/smoothing.hpp"
#include "irls/plugin/step.hpp"
#include "irls/plugin/transform.hpp"
#include "irls/plugin/weight.hpp"

namespace irls {

/// One term of the objective, as a check sees it.
template <Scalar S>
struct CheckedTerm {
  const Regulariser* regulariser = nullptr;
  const Smoothing* smoothing = nullptr;
  double scale = 1;
  /// Its weights are scaled to at most 1, so its pull on X falls with ε.
  bool normalised = false;
  bool on_residual = false;
  bool has_transform = false;
  const Transform<S>* transform = nullptr;
  /// As Term::component.
  std::optional<Index> component;
};

/// What was asked for.
template <Scalar S>
struct CheckedProblem {
  const Operator<S>* op = nullptr;
  Fit fit;
  /// The term of a robust fit is the last.
  std::vector<CheckedTerm<S>> terms;
  bool has_constraints = false;
  /// There are further sets of measurements.
  bool has_sets = false;
  /// The operator is linear, and every term is convex.
  bool is_convex = false;
  /// A term is normalised and weighed against another part, so the objective changes with ε.
  bool balances_itself = false;
  /// X is in one process, and small enough to be formed.
  bool can_form_x = false;
  double tolerance = 0;
  /// Attempts end by holding X to its stated rank. For a result that has, `fit` is a penalty.
  bool settles = false;
  /// If there is one, it takes the place of the squares of a penalty fit.
  const Likelihood* likelihood = nullptr;
};

/// Where an attempt ended. What it refers to lives only as long as the call.
template <Scalar S>
struct AttemptResult {
  const Iterate<S>& x;
  /// ‖A(X) − y‖ / ‖y‖
  double residual = 0;
  /// For each term, its magnitudes, its ε with what else its rule saw, and how many magnitudes
  /// stand out from that ε.
  std::vector<const Magnitudes<S>*> magnitudes;
  std::vector<TermView> views;
  std::vector<Index> active;
  /// As StepResult::gap.
  std::optional<double> gap;
  Solves solves = Solves::model;
  /// False if the attempt is only slow. It then goes on unless a check objects.
  bool at_rest = true;
  /// The figures of this check's objections to the earlier attempts.
  std::span<const double> earlier;
};

struct Objection {
  enum class Severity {
    warning,  ///< The result is still the answer, and the user is told.
    retry,    ///< The next attempt is made. If none does better, this is a warning.
    fault,    ///< The next attempt is made. If none does better, the solve has stalled.
  };

  /// What was measured, and the value that it should not have passed.
  double figure = 0;
  double limit = 0;
  /// What is wrong and what to change, for the user.
  std::string advice;
  Severity severity = Severity::fault;
};

/// It keeps no state between calls. If processes share the problem, each makes every call and all
/// must give the same answer.
template <Scalar S>
class IRLS_API Check : public Component {
 public:
  static constexpr Kind kind = Kind::check;
  using ScalarType = S;

  /// False if it has nothing to say about such a problem. examine() is then never called.
  virtual bool applies(const CheckedProblem<S>& /*problem*/) const { return true; }

  /// Nothing if the result passes.
  virtual std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                           const AttemptResult<S>& result) const = 0;
};

}  // namespace irls
