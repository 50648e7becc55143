// The residual A(X) − y as the subject of a term.
#pragma once

#include "irls/plugin/model.hpp"
#include "irls/plugin/operator.hpp"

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

/// ‖A(X) − y‖ / ‖y‖
template <Scalar S>
double relative_residual(const Operator<S>& op, const Iterate<S>& x) {
  const double size = op.norm_of(op.measurements());
  return op.norm_of(op.residual(x)) / (size > 0 ? size : 1);
}

}  // namespace irls
