#pragma once

#include <optional>

#include "irls/linalg/sparse.hpp"
#include "irls/plugin/operator.hpp"
#include "irls/plugin/transform.hpp"

namespace irls::splitting {

/// An operator, a transform or the identity. It keeps what was costly to find out about it, and so
/// serves one thread.
template <Scalar S>
class LinearMap {
 public:
  explicit LinearMap(const LinearOperator<S>& op);
  /// The identity if `transform` is null.
  LinearMap(const Transform<S>* transform, Shape input);

  Shape input() const { return input_; }
  Shape output() const { return output_; }
  bool is_operator() const { return op_ != nullptr; }
  /// Rough time of apply().
  double flops() const {
    if (transform_ && transform_->template as<HasImplicitForm<S>>()) return 2000.0 * input_.size();
    return op_ ? op_->flops() : 20.0 * (input_.size() + output_.size());
  }

  Matrix<S> apply(const Matrix<S>& x) const;
  Matrix<S> adjoint(const Matrix<S>& z) const;

  const FourierGram& fourier() const { return fourier_; }
  /// Whether M* M is the identity.
  bool is_isometry() const;
  /// The mean of the diagonal of M* M.
  double mean_gram() const;
  /// The diagonal of M* diag(weights) M, or a guess at it.
  RealVector gram_diagonal(const DiagonalForm& weights) const;

  /// Whether it offers a sparse form, which may still be null.
  bool may_be_sparse() const;
  const SparseMatrix<S>* sparse() const;
  /// The adjoint of sparse(), whose columns are its rows.
  const SparseMatrix<S>& rows() const;
  /// How far apart the entries of X are that meet in one group of M(X). It needs a sparse form.
  Index bandwidth(Structure structure) const;

  const Matrix<S>& dense() const;
  /// The lower triangle of M* M.
  const Matrix<S>& dense_gram() const;

 private:
  const LinearOperator<S>* op_ = nullptr;
  const Transform<S>* transform_ = nullptr;
  Shape input_;
  Shape output_;
  FourierGram fourier_;
  mutable std::optional<double> mean_gram_;
  mutable std::optional<std::shared_ptr<const SparseMatrix<S>>> sparse_;
  mutable std::optional<SparseMatrix<S>> rows_;
  mutable Matrix<S> dense_;
  mutable Matrix<S> dense_gram_;
};

inline double mean_of(const DiagonalForm& form) {
  return form.weights.size() > 0 ? form.weights.mean() : 1;
}

/// The weight of each entry of a matrix, in storage order.
RealVector weight_of_each(const DiagonalForm& form, Shape shape);

/// The group of each entry is its place divided by `run`, modulo `count`.
struct GroupLayout {
  GroupLayout(Structure structure, Shape shape)
      : run(structure == Structure::column_norms ? shape.rows : 1),
        count(structure == Structure::row_norms ? shape.rows : shape.size() / run),
        members(shape.size() / count) {}

  /// The place of member `n` of a group.
  Index place(Index group, Index n) const { return run > 1 ? group * run + n : group + n * count; }

  Index run;
  Index count;
  Index members;
};

}  // namespace irls::splitting
