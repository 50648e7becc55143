#pragma once

#include "irls/kit/weight_inverse.hpp"

namespace irls {

/// The exact inverse of scale · (a tangent form) + diag(row_weights) · Z.
///
/// In the basis V the operator splits by column: one matrix for each v_j, and one for all that is
/// orthogonal to V. Each is M = c I + D − U diag(c − h) U*, a diagonal minus rank k. With
/// E = c I + D, the Woodbury identity gives
///
///     M⁻¹ = E⁻¹ + E⁻¹ U c (diag(h / (c − h)) + U* D E⁻¹ U)⁻¹ U* E⁻¹,
///
/// whose inner matrix is free of cancellation. If `transposed`, all this is for Z*.
template <Scalar S>
class SplitInverse final : public WeightInverse<S> {
 public:
  SplitInverse(const TangentForm<S>& form, double scale, const RealVector& row_weights,
               bool transposed);

  Matrix<S> solve(const Matrix<S>& z) const override;
  double base() const override { return base_; }
  Vector<S> root(const Matrix<S>& z) const override;

 private:
  /// M⁻¹ = diag(diagonal) + (T U* E⁻¹)* (T U* E⁻¹), with T = inner_root.
  struct Block {
    RealVector diagonal;
    Matrix<S> inner_root;
  };

  Block make_block(double c, const RealVector& h, const RealVector& row_weights) const;
  /// Column j is T U* E⁻¹ of block j, applied to column j of z V.
  Matrix<S> reduce_columns(const Matrix<S>& along_v) const;
  /// The rows of `z`, made orthogonal to V.
  Matrix<S> outside_v(Matrix<S> z) const;

  bool transposed_;
  const Matrix<S>& u_;
  const Matrix<S>& v_;
  double base_ = 0;
  /// The diagonals of the blocks along V, side by side, and the roots of their excess over base_.
  RealMatrix diagonals_;
  RealMatrix excess_;
  std::vector<Matrix<S>> inner_roots_;
  RealVector rest_diagonal_;
  /// T U* E⁻¹ of the last block.
  Matrix<S> rest_reduction_;
  /// The rows where rest_diagonal_ exceeds base_.
  std::vector<Index> active_rows_;
};

}  // namespace irls
