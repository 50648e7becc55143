#include "kit/split_inverse.hpp"

namespace irls {

template <Scalar S>
SplitInverse<S>::SplitInverse(const TangentForm<S>& form, double scale,
                              const RealVector& row_weights, bool transposed)
    : transposed_(transposed), u_(transposed ? form.v : form.u), v_(transposed ? form.u : form.v) {
  const RealMatrix core = scale * (transposed ? RealMatrix(form.core.transpose()) : form.core);
  const RealVector left = scale * (transposed ? form.right : form.left);
  const RealVector right = scale * (transposed ? form.left : form.right);

  const Block rest = make_block(scale * form.level, left, row_weights);
  base_ = rest.diagonal.minCoeff();
  rest_diagonal_ = rest.diagonal;
  rest_reduction_ = times_adjoint(rest.inner_root, Matrix<S>(rest.diagonal.asDiagonal() * u_));
  for (Index i = 0; i < u_.rows(); ++i) {
    if (rest.diagonal(i) > base_) active_rows_.push_back(i);
  }
  diagonals_.resize(u_.rows(), form.rank());
  for (Index j = 0; j < form.rank(); ++j) {
    Block block = make_block(right(j), core.col(j), row_weights);
    diagonals_.col(j) = block.diagonal;
    inner_roots_.push_back(std::move(block.inner_root));
  }
  excess_ = (diagonals_.array() - base_).max(0.0).sqrt();
}

template <Scalar S>
auto SplitInverse<S>::make_block(double c, const RealVector& h, const RealVector& row_weights) const
    -> Block {
  RealVector diagonal = (c + row_weights.array()).inverse();
  Matrix<S> inner = adjoint_times(
      u_, Matrix<S>(RealVector(row_weights.cwiseProduct(diagonal)).asDiagonal() * u_));
  for (Index i = 0; i < h.size(); ++i) inner(i, i) += h(i) / std::max(c - h(i), 1e-20 * c);
  return {std::move(diagonal), std::sqrt(c) * Cholesky<S>(std::move(inner)).inverse_factor()};
}

template <Scalar S>
Matrix<S> SplitInverse<S>::reduce_columns(const Matrix<S>& along_v) const {
  Matrix<S> reduced = adjoint_times(u_, Matrix<S>(along_v.cwiseProduct(diagonals_)));
  for (Index j = 0; j < reduced.cols(); ++j)
    reduced.col(j) = times(inner_roots_[j], reduced.col(j));
  return reduced;
}

template <Scalar S>
Matrix<S> SplitInverse<S>::outside_v(Matrix<S> z) const {
  multiply_into<S>(z, -1, times(z, v_), Form::plain, v_, Form::adjoint, 1);
  return z;
}

template <Scalar S>
Matrix<S> SplitInverse<S>::solve(const Matrix<S>& given) const {
  const Matrix<S> z = transposed_ ? Matrix<S>(given.adjoint()) : given;
  Matrix<S> along_v = times(z, v_);
  Matrix<S> reduced = reduce_columns(along_v);
  for (Index j = 0; j < reduced.cols(); ++j)
    reduced.col(j) = adjoint_times(inner_roots_[j], reduced.col(j));
  add_times(along_v, u_, reduced);

  const Matrix<S> rest = outside_v(z);
  Matrix<S> result = rest_diagonal_.asDiagonal() * rest;
  result += adjoint_times(rest_reduction_, times(rest_reduction_, rest));
  add_times_adjoint(result, Matrix<S>(along_v.cwiseProduct(diagonals_)), v_);
  if (transposed_) result = Matrix<S>(result.adjoint());
  return result;
}

template <Scalar S>
Vector<S> SplitInverse<S>::root(const Matrix<S>& given) const {
  const Matrix<S> flipped = transposed_ ? Matrix<S>(given.adjoint()) : Matrix<S>();
  const Matrix<S>& z = transposed_ ? flipped : given;
  const Index k = u_.cols();
  const Matrix<S> along_v = times(z, v_);
  Matrix<S> rest(k + std::ssize(active_rows_), z.cols());
  rest.topRows(k) = times(rest_reduction_, z);
  for (Index n = 0; n < std::ssize(active_rows_); ++n) {
    const Index i = active_rows_[n];
    rest.row(k + n) = std::sqrt(rest_diagonal_(i) - base_) * z.row(i);
  }

  Vector<S> result(along_v.size() + k * k + rest.size());
  S* next = result.data();
  for (const Matrix<S>& part : {Matrix<S>(along_v.cwiseProduct(excess_)), reduce_columns(along_v),
                                outside_v(std::move(rest))}) {
    next = std::copy_n(part.data(), part.size(), next);
  }
  if (transposed_) result = result.conjugate();  // so that the map stays linear
  return result;
}

template class SplitInverse<double>;
template class SplitInverse<Complex>;

}  // namespace irls
