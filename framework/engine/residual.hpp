// The residual A(X) − y as the subject of a term.
#pragma once

#include "irls/engine/problem.hpp"

namespace irls {

/// How the measurements form the matrix whose magnitudes a regulariser measures. Sampled entries
/// keep their places, with zeros in the holes. Entries alone need no matrix, and stay a column.
template <Scalar S>
class ResidualLayout {
 public:
  ResidualLayout(const Operator<S>& op, Structure structure);

  Shape shape() const { return shape_; }
  Matrix<S> arrange(Vector<S> values) const;
  Vector<S> flatten(const Matrix<S>& matrix) const;

  /// A model of the arranged residual, as a model of the residual's column.
  std::shared_ptr<const Model<S>> as_column(std::shared_ptr<const Model<S>> model) const;

 private:
  Shape shape_;
  const Pattern* pattern_ = nullptr;
};

/// The shape of what a term penalises.
template <Scalar S>
Shape subject_shape(const Term<S>& term, const Operator<S>& op) {
  return term.on_residual ? ResidualLayout<S>(op, term.regulariser->structure()).shape()
                          : op.shape();
}

template <Scalar S>
Iterate<S> residual_of(const Term<S>& term, const Operator<S>& op, const Iterate<S>& x) {
  return Iterate<S>(ResidualLayout<S>(op, term.regulariser->structure()).arrange(op.residual(x)));
}

}  // namespace irls
