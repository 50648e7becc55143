// The matrix A A* of a linear operator.
#pragma once

#include <functional>

#include "irls/linalg/dense.hpp"
#include "irls/plugin/operator.hpp"

namespace irls {

/// The matrix whose column k is map(A*(e_k)), computed in parallel.
template <Scalar S>
IRLS_API Matrix<S> map_rows(const LinearOperator<S>& op,
                            const std::function<Vector<S>(const Matrix<S>&)>& map);

/// The lower triangle of A A*. A row of A that is zero but for rounding gets a large diagonal
/// entry, so that it constrains nothing.
template <Scalar S>
IRLS_API Matrix<S> row_gram(const LinearOperator<S>& op);

/// Rough time of row_gram().
template <Scalar S>
double row_gram_flops(const Operator<S>& op) {
  if (op.template as<HasRankOneForm<S>>())
    return 1.0 * op.size() * op.size() * (op.shape().rows + op.shape().cols);
  return op.size() * std::min(2 * op.flops(), static_cast<double>(op.size()) * op.shape().size());
}

/// Solves with A A* + shift · I: by a division if the rows of A are orthogonal and of one length,
/// by a factorisation if they are few and that is the quicker, and otherwise by conjugate
/// residuals.
template <Scalar S>
class IRLS_API RowSolver {
 public:
  /// `saved` is empty, or what save() returned for the same operator.
  RowSolver(const LinearOperator<S>& op, double shift, Matrix<S> saved = {});

  Vector<S> solve(const Vector<S>& b) const;

  /// What was costly to find out, for a later solver with any shift.
  const Matrix<S>& save() const { return gram_; }

  /// Whether a solver for this operator would store and factorise A A*.
  static bool may_factorise(const Operator<S>& op) {
    return op.size() <= 5000 && !op.template as<SamplesEntries>() &&
           !op.template as<InvertsRowGram<S>>();
  }

  /// Rough time of solve().
  static double solve_flops(const LinearOperator<S>& op);

 private:
  const LinearOperator<S>& op_;
  double shift_;
  /// A A*; 1 × 1 if it is a multiple of the identity; empty if it is too large.
  Matrix<S> gram_;
  Cholesky<S> cholesky_;
};

}  // namespace irls
