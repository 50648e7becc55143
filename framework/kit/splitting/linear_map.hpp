#pragma once

#include <optional>

#include "irls/linalg/sparse.hpp"
#include "irls/plugin/operator.hpp"
#include "irls/plugin/transform.hpp"

namespace irls::splitting {

/// How many real numbers make one S. Factorisations work on those, since the curvature of a complex
/// magnitude is linear only over the reals.
template <Scalar S>
inline constexpr Index parts_of = is_complex<S> ? 2 : 1;

template <Scalar S>
Eigen::Map<RealVector> as_real(Matrix<S>& z) {
  return {reinterpret_cast<double*>(z.data()), parts_of<S> * z.size()};
}

/// An operator with its measurements y, a transform or the identity. It keeps what was costly to
/// find out about it, and so serves one thread.
template <Scalar S>
class LinearMap {
 public:
  /// Its results have the shape `output`. Without one, the operator samples every entry and is
  /// taken for the identity.
  LinearMap(const LinearOperator<S>& op, std::optional<Shape> output);
  /// The identity if `transform` is null.
  LinearMap(const Transform<S>* transform, Shape input);

  Shape input() const { return input_; }
  Shape output() const { return output_; }
  /// Null for a transform and for the identity.
  const LinearOperator<S>* op() const { return op_; }
  bool is_identity() const { return !op_ && !transform_; }
  /// Rough time of apply().
  double flops() const {
    if (transform_ && transform_->template as<HasImplicitForm<S>>()) return 2000.0 * input_.size();
    return op_ ? op_->flops() : 20.0 * (input_.size() + output_.size());
  }

  Matrix<S> apply(const Matrix<S>& x) const;
  Matrix<S> adjoint(const Matrix<S>& z) const;
  /// sum += factor · M*(z)
  void add_adjoint(Matrix<S>& sum, double factor, const Matrix<S>& z) const;
  /// y, which is empty for a transform.
  Eigen::Map<const Matrix<S>> target() const;
  /// The same, if it is an operator that is taken for the identity.
  const Matrix<S>& arranged_target() const { return arranged_target_; }
  /// M(X) − y
  Matrix<S> residual(const Matrix<S>& x) const;

  FourierGram fourier() const;
  FourierGram cosine() const;
  /// How many cells a cut through X must cross: its shorter side, or more if M couples it along
  /// three or more axes. Factorisations grow with that.
  Index breadth() const;
  /// Whether M* M is the identity.
  bool is_isometry() const;
  /// Whether M* M is diagonal.
  bool is_diagonal() const;
  /// Whether each entry of M(X) is a multiple of one of X, and none of those is used twice.
  bool only_copies() const;
  /// The mean of the diagonal of M* M.
  double mean_gram() const;
  /// The diagonal of M* diag(weights) M, or a guess at it.
  RealVector gram_diagonal(const DiagonalForm& weights) const;

  /// Whether it offers a sparse form, which may still be null.
  bool may_be_sparse() const;
  const SparseMatrix<S>* sparse() const;
  /// Gives a small transform that offers none a sparse form, from its products.
  void find_sparse_form() const;
  /// Its columns are the rows of M over the reals. It needs a sparse form.
  const SparseMatrix<double>& rows() const;
  /// How far apart the entries of X are that meet in one group of M(X). It needs a sparse form.
  Index bandwidth(Structure structure) const;

  /// M, and the lower triangle of M* M, over the reals.
  const RealMatrix& dense() const;
  const RealMatrix& dense_gram() const;

  /// What RowSolver::save() gave.
  mutable Matrix<S> row_gram;

 private:
  /// What is kept of fourier().
  struct Outline {
    double mean = 0;
    bool is_uniform = false;
    bool is_filter = false;
  };

  const Outline& outline() const;
  Matrix<S> columns() const;

  const LinearOperator<S>* op_ = nullptr;
  const Transform<S>* transform_ = nullptr;
  Shape input_;
  Shape output_;
  Matrix<S> arranged_target_;
  mutable std::optional<Outline> outline_;
  mutable Index breadth_ = 0;
  mutable std::optional<std::shared_ptr<const SparseMatrix<S>>> sparse_;
  mutable std::optional<SparseMatrix<double>> rows_;
  mutable RealMatrix dense_;
  mutable RealMatrix dense_gram_;
};

inline double mean_of(const DiagonalForm& form) {
  return form.weights.size() > 0 ? form.weights.mean() : 1;
}

/// The weight of each entry of a matrix, in storage order.
RealVector weight_of_each(const DiagonalForm& form, Shape shape);

}  // namespace irls::splitting
