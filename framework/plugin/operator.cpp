#include "irls/plugin/operator.hpp"

#include "irls/linalg/dense.hpp"
#include "plugin/guard.hpp"

namespace irls {
namespace {

void require_shape(std::string_view what, Shape found, Shape expected) {
  if (found != expected) {
    throw Error("{} is {} x {}, but the operator declared {} x {}", what, found.rows, found.cols,
                expected.rows, expected.cols);
  }
}

}  // namespace

template <Scalar S>
const Shard& Operator<S>::shard() const {
  static const Shard everything;
  const auto* sampling = as<SamplesEntries>();
  return sampling ? sampling->pattern()->shard() : everything;
}

template <Scalar S>
double Operator<S>::norm_of(const Vector<S>& values) const {
  return std::sqrt(shard().team().sum(values.squaredNorm()));
}

template <Scalar S>
Vector<S> Operator<S>::apply(const Matrix<S>& x) const {
  require_shape("the argument of apply", {x.rows(), x.cols()}, shape_);
  Vector<S> result = guarded(label, [&] { return do_apply(x); });
  require_shape("the result of apply", {result.size(), 1}, {size(), 1});
  // A nonlinear operator may be undefined in places.
  require_finite(result.allFinite() || !x.allFinite() || !as<LinearOperator<S>>(), *this);
  return result;
}

template <Scalar S>
Vector<S> Operator<S>::residual(const Iterate<S>& x) const {
  if (const auto* weighted = as<HasWeightedForm<S>>(); weighted && !x.is_whole())
    return weighted->plain()->residual(x).cwiseProduct(weighted->factors());
  if (const auto* few = as<CombinesEntries<S>>())
    return few->combine(x.at(*few->cells())) - measurements_;
  const auto* sampling = as<SamplesEntries>();
  Vector<S> values = sampling ? x.at(*sampling->pattern()) : apply(x.dense());
  values -= measurements_;
  return values;
}

template <Scalar S>
Matrix<S> LinearOperator<S>::adjoint(const Vector<S>& z) const {
  require_shape("the argument of adjoint", {z.size(), 1}, {this->size(), 1});
  Matrix<S> result = guarded(this->label, [&] { return do_adjoint(z); });
  require_shape("the result of adjoint", {result.rows(), result.cols()}, this->shape());
  require_finite(std::isfinite(inner<S>(result, result)) || !z.allFinite(), *this);
  return result;
}

template class Operator<double>;
template class Operator<Complex>;
template class LinearOperator<double>;
template class LinearOperator<Complex>;

}  // namespace irls
