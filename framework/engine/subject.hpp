// What a term penalises: X, a transform of X, or a residual.
#pragma once

#include "irls/engine/problem.hpp"
#include "irls/linalg/dense.hpp"
#include "kit/residual_layout.hpp"

namespace irls {

/// The operator of the residual that a term penalises.
template <Scalar S>
const Operator<S>& operator_of(const Term<S>& term, const Operator<S>& main) {
  return term.set ? *term.set : main;
}

template <Scalar S>
Shape subject_shape(const Term<S>& term, const Operator<S>& op) {
  if (term.transform) return term.transform->output_shape(op.shape());
  if (!term.on_residual) return op.shape();
  return ResidualLayout<S>(operator_of(term, op), term.regulariser->structure()).shape();
}

/// A transform with an implicit form is formed only if whole() is asked for.
template <Scalar S>
class Subject {
 public:
  /// It refers to its arguments.
  Subject(const Term<S>& term, const Operator<S>& op, const Iterate<S>& x)
      : term_(term), op_(operator_of(term, op)), x_(x), shape_(subject_shape(term, op)) {}

  Shape shape() const { return shape_; }
  const Shard& shard() const { return x_.shard(); }

  const Iterate<S>& whole() const {
    if (!term_.on_residual && !term_.transform) return x_;
    if (formed_.is_whole()) return formed_;
    if (term_.transform) return formed_ = Iterate<S>(term_.transform->apply(x_.dense()));
    const ResidualLayout<S> layout(op_, term_.regulariser->structure());
    return formed_ = Iterate<S>(layout.arrange(op_.residual(x_)));
  }

  Matrix<S> times(const Matrix<S>& block, Precision precision) const {
    return is_implicit() ? implicit_->times(block) : whole().times(block, precision);
  }
  Matrix<S> adjoint_times(const Matrix<S>& block, Precision precision) const {
    return is_implicit() ? implicit_->adjoint_times(block)
                         : whole().adjoint_times(block, precision);
  }

  /// The sum of the squares of its entries, without forming it.
  double squared_norm() const {
    if (const auto* form = implicit_form())
      return x_.dense().cwiseAbs2().cwiseProduct(form->copies(x_.shape())).sum();
    const Iterate<S>& z = whole();
    if (z.is_whole()) return z.dense().squaredNorm();
    const Team& team = shard().team();
    const double product = low_rank_squares(z);
    if (!z.pattern()) return product;
    return product +
           team.sum(2 * std::real(z.sparse().dot(z.at(*z.pattern()))) - z.sparse().squaredNorm());
  }

 private:
  const HasImplicitForm<S>* implicit_form() const {
    return term_.transform ? term_.transform->template as<HasImplicitForm<S>>() : nullptr;
  }

  bool is_implicit() const {
    const auto* form = implicit_form();
    if (form && !implicit_) implicit_ = form->implicit(x_.dense());
    return form != nullptr;
  }

  const Term<S>& term_;
  const Operator<S>& op_;
  const Iterate<S>& x_;
  Shape shape_;
  mutable Iterate<S> formed_;
  mutable std::unique_ptr<ImplicitMatrix<S>> implicit_;
};

}  // namespace irls
