// The augmented Lagrangian of a stage on the PSD cone, as a function of F in X = F F*.
#pragma once

#include "irls/linalg/sampled.hpp"
#include "stage.hpp"

namespace irls {

template <Scalar S>
class Lagrangian {
 public:
  struct Multipliers {
    Vector<S> fit;
    Vector<S> conditions;
    double trace = 0;
  };

  /// The multipliers that F would give, with what goes into judging it.
  struct Estimate : Multipliers {
    double value = 0;
    /// The penalty's curvature in the directions along the ball.
    double fit_curvature = 0;
  };

  explicit Lagrangian(const Stage<S>& stage)
      : multipliers{Vector<S>::Zero(stage.op.size()), Vector<S>::Zero(stage.conditions.size())},
        stage_(stage),
        pattern_(*stage.op.template as<SamplesEntries>()->pattern()) {}

  /// Also sets `gradient`.
  Estimate evaluate(const Matrix<S>& f, Matrix<S>& gradient) const {
    const Matrix<S> records = to_records<S>(f);
    Estimate at{multipliers};
    Vector<S> residual = multipliers.fit / penalty - stage_.op.measurements();
    run_pass<S>(pattern_, {.width = f.cols(),
                           .u = records.data(),
                           .b = records.data(),
                           .given = residual.data(),
                           .store = residual.data()});
    at.fit_curvature = penalty * stage_.share_outside(residual.norm());
    at.fit = at.fit_curvature * residual;
    at.value = at.fit.squaredNorm() / (2 * penalty);

    for (Index k = 0; k < at.conditions.size(); ++k) {
      const EntryCondition<S>& condition = stage_.conditions[k];
      const S entry = records.col(condition.row).dot(records.col(condition.col));
      at.conditions(k) =
          entry_penalty * violation(condition, entry + multipliers.conditions(k) / entry_penalty);
    }
    at.value += at.conditions.squaredNorm() / (2 * entry_penalty);
    if (stage_.trace) {
      at.trace += trace_penalty() * (inner<S>(f, f) - *stage_.trace);
      at.value += at.trace * at.trace / (2 * trace_penalty());
    }

    gradient = objective_times(f);
    at.value += inner<S>(f, gradient);
    gradient *= 2;
    add_multipliers_times(at, f, records, 2, gradient);
    return at;
  }

  /// Z · block, for the dual slack Z = I − W + the multipliers' matrices. At the solution Z is
  /// positive semi-definite and Z F = 0.
  Matrix<S> slack_times(const Matrix<S>& block) const {
    Matrix<S> result = objective_times(block);
    add_multipliers_times(multipliers, block, to_records<S>(block), 1, result);
    return result;
  }

  /// How far the fit and the constraints are from holding, in the units of the entries.
  double infeasibility(const Estimate& at) const {
    return std::sqrt((at.fit - multipliers.fit).squaredNorm() / (penalty * penalty) +
                     (at.conditions - multipliers.conditions).squaredNorm() /
                         (entry_penalty * entry_penalty) +
                     std::pow((at.trace - multipliers.trace) / trace_penalty(), 2));
  }

  Multipliers multipliers;
  double penalty = 1;
  double entry_penalty = 1;

 private:
  double trace_penalty() const { return entry_penalty / pattern_.shape().rows; }

  /// (I − W) · block
  Matrix<S> objective_times(const Matrix<S>& block) const {
    Matrix<S> result = block;
    add_times(result, stage_.form.u,
              Matrix<S>((-stage_.form.credits).asDiagonal() * adjoint_times(stage_.form.u, block)));
    return result;
  }

  void add_multipliers_times(const Multipliers& by, const Matrix<S>& block,
                             const Matrix<S>& records, double scale, Matrix<S>& out) const {
    Matrix<S> sums = 2 * by.trace * records;
    run_pass<S>(pattern_, {.width = block.cols(),
                           .v = records.data(),
                           .given = by.fit.data(),
                           .to_rows = sums.data()});
    run_pass<S>(pattern_, {.width = block.cols(),
                           .u = records.data(),
                           .given = by.fit.data(),
                           .to_columns = sums.data()});
    for (Index k = 0; k < by.conditions.size(); ++k) {
      if (by.conditions(k) == S{}) continue;
      const EntryCondition<S>& condition = stage_.conditions[k];
      sums.col(condition.row) += Eigen::numext::conj(by.conditions(k)) * records.col(condition.col);
      sums.col(condition.col) += by.conditions(k) * records.col(condition.row);
    }
    add_records<S>(out, sums, scale / 2);  // the Hermitian part
  }

  const Stage<S>& stage_;
  const Pattern& pattern_;
};

}  // namespace irls
