#pragma once

#include "irls/linalg/dense.hpp"
#include "irls/plugin/step.hpp"

namespace irls {

/// A step that fills in the holes of a real matrix under one-sided log-det weights that it learns
/// as it goes: (covariance + ε²)⁻¹, for each cluster of rows or after a filter.
class IRLS_API LearningStep : public Step<double> {
 public:
  Solves solves(Fit::Type /*fit*/, Limit /*limit*/) const final { return Solves::own; }

 protected:
  static std::string why_not(const Subproblem<double>& problem) {
    if (std::string why = problem.why_not_least_squares(); !why.empty()) return why;
    if (!problem.op->as<SamplesEntries>()) return "needs an operator that samples entries";
    if (problem.fit.type != Fit::Type::exact) return "needs an exact fit";
    if (problem.terms.size() != 1 || problem.terms.front().structure != Structure::singular_values)
      return "needs a single term on singular values";
    return {};
  }

  /// The measurements in their places, with NaN in the holes.
  static RealMatrix with_holes(const Operator<double>& op) {
    RealMatrix table = RealMatrix::Constant(op.shape().rows, op.shape().cols, NAN);
    op.as<SamplesEntries>()->pattern()->for_each(
        [&](Index cell, Index row, Index col) { table(row, col) = op.measurements()(cell); });
    return table;
  }

  /// What the term sees: the roots of a covariance's eigenvalues, without vectors.
  static Svd<double> deviations_of(const RealMatrix& covariance, Shape subject) {
    return {RealMatrix(subject.rows, 0), hermitian_eigen(covariance).values.cwiseMax(0).cwiseSqrt(),
            RealMatrix(subject.cols, 0)};
  }
};

}  // namespace irls
