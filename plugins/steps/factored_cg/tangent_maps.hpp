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
  EntriesOnTangents(const CombinesEntries<S>& op, const TangentForm<S>& form)
      : op_(op), form_(form) {}

  Vector<S> apply(const Matrix<S>& a, const Matrix<S>& b) const override {
    return op_.combine(Iterate<S>(beside(a, form_.u), beside(form_.v, b)).at(*op_.cells()));
  }

  std::pair<Matrix<S>, Matrix<S>> adjoint(const Vector<S>& z) const override {
    const Iterate<S> whole =
        with_adjoint(Matrix<S>(form_.u.rows(), 0), Matrix<S>(form_.v.rows(), 0), z);
    return {whole.times(form_.v), whole.adjoint_times(form_.u)};
  }

  Iterate<S> with_adjoint(Matrix<S> left, Matrix<S> right, const Vector<S>& z) const override {
    return {std::move(left), std::move(right), op_.cells(), op_.spread(z)};
  }

 private:
  const CombinesEntries<S>& op_;
  const TangentForm<S>& form_;
};

/// Through the whole matrix.
template <Scalar S>
class WholeOnTangents : public TangentMap<S> {
 public:
  WholeOnTangents(const LinearOperator<S>& op, const TangentForm<S>& form) : op_(op), form_(form) {}

  Vector<S> apply(const Matrix<S>& a, const Matrix<S>& b) const override {
    return op_.apply(times_adjoint(beside(a, form_.u), beside(form_.v, b)));
  }

  std::pair<Matrix<S>, Matrix<S>> adjoint(const Vector<S>& z) const override {
    const Matrix<S> whole = op_.adjoint(z);
    return {times(whole, form_.v), adjoint_times(whole, form_.u)};
  }

  Iterate<S> with_adjoint(Matrix<S> left, Matrix<S> right, const Vector<S>& z) const final {
    Matrix<S> whole = op_.adjoint(z);
    if (left.cols() > 0) add_times_adjoint(whole, left, right);
    return Iterate<S>(std::move(whole));
  }

 private:
  const LinearOperator<S>& op_;
  const TangentForm<S>& form_;
};

template <Scalar S>
class ProbesOnTangents final : public WholeOnTangents<S> {
 public:
  ProbesOnTangents(const LinearOperator<S>& op, const TangentForm<S>& form)
      : WholeOnTangents<S>(op, form),
        left_(op.template as<HasRankOneForm<S>>()->left_probes()),
        right_(op.template as<HasRankOneForm<S>>()->right_probes()),
        left_u_(times(left_, form.u)),
        right_v_(times(right_, form.v)) {}

  Vector<S> apply(const Matrix<S>& a, const Matrix<S>& b) const override {
    return (times(left_, a).cwiseProduct(right_v_.conjugate()) +
            left_u_.cwiseProduct(times(right_, b).conjugate()))
        .rowwise()
        .sum();
  }

  std::pair<Matrix<S>, Matrix<S>> adjoint(const Vector<S>& z) const override {
    return {adjoint_times(left_, Matrix<S>(z.asDiagonal() * right_v_)),
            adjoint_times(right_, Matrix<S>(z.conjugate().asDiagonal() * left_u_))};
  }

 private:
  const Matrix<S>& left_;
  const Matrix<S>& right_;
  Matrix<S> left_u_;
  Matrix<S> right_v_;
};

template <Scalar S>
std::unique_ptr<TangentMap<S>> tangent_map(const LinearOperator<S>& op,
                                           const TangentForm<S>& form) {
  if (const auto* entries = op.template as<CombinesEntries<S>>())
    return std::make_unique<EntriesOnTangents<S>>(*entries, form);
  if (op.template as<HasRankOneForm<S>>()) return std::make_unique<ProbesOnTangents<S>>(op, form);
  return std::make_unique<WholeOnTangents<S>>(op, form);
}

}  // namespace irls
