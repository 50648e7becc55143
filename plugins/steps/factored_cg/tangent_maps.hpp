// An operator on the tangent space at U and V, whose points are A V* + U B*.
#pragma once

#include "irls/linalg/dense.hpp"
#include "irls/plugin/step.hpp"

namespace irls {

template <Scalar S>
class TangentMap {
 public:
  virtual ~TangentMap() = default;
  virtual Vector<S> apply(const Matrix<S>& a, const Matrix<S>& b) const = 0;
  /// Z V and Z* U, for the adjoint Z of these values.
  virtual std::pair<Matrix<S>, Matrix<S>> adjoint(const Vector<S>& z) const = 0;
  /// left · right* + Z
  virtual Iterate<S> with_adjoint(Matrix<S> left, Matrix<S> right, const Vector<S>& z) const = 0;
};

template <Scalar S>
Matrix<S> beside(const Matrix<S>& first, const Matrix<S>& second) {
  Matrix<S> both(first.rows(), first.cols() + second.cols());
  both.leftCols(first.cols()) = first;
  both.rightCols(second.cols()) = second;
  return both;
}

template <Scalar S>
class EntriesOnTangents final : public TangentMap<S> {
 public:
  EntriesOnTangents(const CombinesEntries<S>& op, const TangentForm<S>& form) : op_(op), form_(form) {}

  Vector<S> apply(const Matrix<S>& a, const Matrix<S>& b) const override {
    return op_.combine(Iterate<S>(beside(a, form_.u), beside(form_.v, b)).at(*op_.cells()));
  }

  std::pair<Matrix<S>, Matrix<S>> adjoint(const Vector<S>& z) const override {
    const Iterate<S> whole = with_adjoint(Matrix<S>(form_.u.rows(), 0), Matrix<S>(form_.v.rows(), 0), z);
    return {whole.times(form_.v), whole.adjoint_times(form_.u)};
  }

  Iterate<S> with_adjoint(Matrix<S> left, Matrix<S> right, const Vector<S>& z) const override {
    return {std::move(left), std::move(right), op_.cells(), op_.spread(z)};
  }

 private:
  const CombinesEntries<S>& op_;
  const TangentForm<S>& form_;
};

template <Scalar S>
class ProbesOnTangents final : public TangentMap<S> {
 public:
  ProbesOnTangents(const LinearOperator<S>& op, const TangentForm<S>& form)
      : op_(op),
        probes_(*op.template as<HasRankOneForm<S>>()),
        left_u_(times(probes_.left_probes(), form.u)),
        right_v_(times(probes_.right_probes(), form.v)) {}

  Vector<S> apply(const Matrix<S>& a, const Matrix<S>& b) const override {
    return (times(probes_.left_probes(), a).cwiseProduct(right_v_.conjugate()) +
            left_u_.cwiseProduct(times(probes_.right_probes(), b).conjugate()))
        .rowwise()
        .sum();
  }

  std::pair<Matrix<S>, Matrix<S>> adjoint(const Vector<S>& z) const override {
    return {adjoint_times(probes_.left_probes(), Matrix<S>(z.asDiagonal() * right_v_)),
            adjoint_times(probes_.right_probes(), Matrix<S>(z.conjugate().asDiagonal() * left_u_))};
  }

  Iterate<S> with_adjoint(Matrix<S> left, Matrix<S> right, const Vector<S>& z) const override {
    Matrix<S> whole = op_.adjoint(z);
    if (left.cols() > 0) add_times_adjoint(whole, left, right);
    return Iterate<S>(std::move(whole));
  }

 private:
  const LinearOperator<S>& op_;
  const HasRankOneForm<S>& probes_;
  Matrix<S> left_u_;
  Matrix<S> right_v_;
};

}  // namespace irls
