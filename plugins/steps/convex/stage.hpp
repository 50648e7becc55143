// One stage of convex relaxation: minimise ‖X‖_* − ⟨W, X⟩ subject to the fit and the constraints.
#pragma once

#include <optional>

#include "irls/plugin/step.hpp"

namespace irls {

struct StageLimits {
  double tolerance = 0;
  Index max_steps = 0;
};

/// A subproblem, with what its constraints' capabilities say.
template <Scalar S>
struct Stage {
  explicit Stage(const Subproblem<S>& subproblem)
      : problem(subproblem),
        op(*problem.op->template as<LinearOperator<S>>()),
        form(problem.terms.front().model->template as<HasLinearisedForm<S>>()->linearised_form()) {
    for (const Constraint<S>* constraint : problem.constraints) {
      if (constraint->template as<IsPsdCone>()) {
        psd = true;
        continue;
      }
      others.push_back(constraint);
      if (const auto* entries = constraint->template as<HasEntryConditions<S>>()) {
        const auto more = entries->conditions(op.shape());
        conditions.insert(conditions.end(), more.begin(), more.end());
      } else if (const auto* fixed = constraint->template as<FixesTrace>(); fixed && !trace) {
        trace = fixed->trace();
      } else {
        has_opaque_constraint = true;
      }
    }
  }

  bool has_penalty() const { return problem.fit.lambda > 0; }

  /// The share of a residual of length `size` that lies outside the ball.
  double share_outside(double size) const { return size > radius ? 1 - radius / size : 0; }

  const Subproblem<S>& problem;
  const LinearOperator<S>& op;
  const LinearisedForm<S>& form;
  /// 0 for the exact fit.
  double radius = problem.fit.radius;
  bool psd = false;
  /// All but the PSD cone.
  std::vector<const Constraint<S>*> others;
  std::vector<EntryCondition<S>> conditions;
  std::optional<double> trace;
  bool has_opaque_constraint = false;
};

enum class Outcome { solved, out_of_steps, infeasible };

template <Scalar S>
struct StageSolution {
  /// X = left · right*. They are equal on the PSD cone.
  Matrix<S> left;
  Matrix<S> right;
  Outcome outcome = Outcome::out_of_steps;
  Index steps = 0;
  /// Relative residuals.
  double feasibility = 0;
  double optimality = 0;
  std::vector<Matrix<S>> memory;
};

/// What of an entry breaks its condition.
template <Scalar S>
S violation(const EntryCondition<S>& condition, S entry) {
  const S difference = entry - condition.value;
  return condition.is_upper_bound ? std::max(std::real(difference), 0.0) : difference;
}

/// Moves the factors by about the solver's tolerance, so that conditions on entries and the trace
/// hold to rounding while the rank stays. These are Kaczmarz passes on the rows of the factors.
template <Scalar S>
void polish(const Stage<S>& stage, StageSolution<S>& solution) {
  Matrix<S>& left = solution.left;
  Matrix<S>& right = stage.psd ? left : solution.right;
  for (int pass = 0; pass < 200; ++pass) {
    double worst = 0;
    for (const EntryCondition<S>& condition : stage.conditions) {
      const Vector<S> a = left.row(condition.row);
      const Vector<S> b = right.row(condition.col);
      const bool one_row = stage.psd && condition.row == condition.col;  // it then moves twice
      const double size = (one_row ? 2 : 1) * (a.squaredNorm() + b.squaredNorm());
      const S step = violation(condition, b.dot(a)) / size;
      if (!(std::abs(step) < 0.01)) continue;  // no small move would do
      left.row(condition.row) -= step * b.transpose();
      right.row(condition.col) -= Eigen::numext::conj(step) * a.transpose();
      worst = std::max(worst, std::abs(step));
    }
    if (const double trace = stage.trace ? inner<S>(left, right) : 0; trace > 0) {
      left *= stage.psd ? std::sqrt(*stage.trace / trace) : *stage.trace / trace;
      worst = std::max(worst, std::abs(*stage.trace / trace - 1));
    }
    if (worst < 1e-14) break;
  }
  if (stage.psd) solution.right = left;
}

}  // namespace irls
