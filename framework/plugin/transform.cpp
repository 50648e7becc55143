#include "irls/plugin/transform.hpp"

#include "plugin/guard.hpp"

namespace irls {
namespace {

template <Scalar S>
Matrix<S> checked_image(const Component& source, const Matrix<S>& given, Matrix<S> result,
                        Shape expected) {
  if (Shape{result.rows(), result.cols()} != expected) {
    throw Error("{} returned {} x {} where it declared {} x {}", source.label, result.rows(),
                result.cols(), expected.rows, expected.cols);
  }
  require_finite(std::isfinite(inner<S>(result, result)) || !given.allFinite(), source);
  return result;
}

template <Scalar S, class Base>
class TransformedBase : public Base, public HasTransformedForm<S> {
 public:
  TransformedBase(std::shared_ptr<const Transform<S>> transform,
                  std::shared_ptr<const Model<S>> model)
      : transform_(std::move(transform)), model_(std::move(model)) {}

  const Transform<S>& transform() const final { return *transform_; }
  const Model<S>& inner_model() const final { return *model_; }

 private:
  std::shared_ptr<const Transform<S>> transform_;
  std::shared_ptr<const Model<S>> model_;
};

template <Scalar S>
struct TransformedGeneral final : TransformedBase<S, Model<S>> {
  using TransformedBase<S, Model<S>>::TransformedBase;

  double value(const Matrix<S>& x) const override {
    return this->inner_model().value(this->transform().apply(x));
  }
};

/// W(Z) is level · Z plus a matrix of twice the form's rank, so Z is only needed in products.
template <Scalar S>
Matrix<S> weigh_implicitly(const HasImplicitForm<S>& map, const TangentForm<S>& form,
                           const Matrix<S>& x) {
  const Shape shape{x.rows(), x.cols()};
  Matrix<S> result = x.cwiseProduct(form.level * map.copies(shape));
  const Index k = form.rank();
  if (k == 0) return result;
  const auto z = map.implicit(x);
  Matrix<S> side = z->times(form.v);
  Matrix<S> top = z->adjoint_times(form.u);
  const Matrix<S> corner = adjoint_times(form.u, side);
  multiply_into<S>(side, -1, form.u, Form::plain, corner, Form::plain, 1);
  multiply_into<S>(top, -1, form.v, Form::plain, corner, Form::adjoint, 1);

  Matrix<S> left(side.rows(), 2 * k);
  Matrix<S> right(top.rows(), 2 * k);
  left.leftCols(k) = form.u;
  right.rightCols(k) = form.v;
  for (Index j = 0; j < k; ++j) {
    left.col(k + j) = (form.right(j) - form.level) * side.col(j);
    right.col(j) = (form.left(j) - form.level) * top.col(j);
  }
  const RealMatrix core = form.core.array() - form.level;
  add_times_adjoint(right.leftCols(k), form.v, Matrix<S>(corner.cwiseProduct(core)));
  return result + map.adjoint_of_product(left, right, shape);
}

template <Scalar S>
struct TransformedQuadratic final : TransformedBase<S, QuadraticModel<S>> {
  using TransformedBase<S, QuadraticModel<S>>::TransformedBase;

  Matrix<S> apply(const Matrix<S>& x) const override {
    const Transform<S>& map = this->transform();
    const Model<S>& model = this->inner_model();
    const auto* diagonal = model.template as<HasDiagonalForm>();
    const auto* fused = map.template as<WeighsInPlace<S>>();
    if (diagonal && fused && diagonal->diagonal_form().structure != Structure::column_norms &&
        diagonal->diagonal_form().weights.size() > 0)
      return fused->weighted_gram(x, diagonal->diagonal_form());
    const auto* tangent = model.template as<HasTangentForm<S>>();
    const auto* implicit = map.template as<HasImplicitForm<S>>();
    if (tangent && implicit && 8 * tangent->tangent_form().rank() < shorter_side(*tangent))
      return weigh_implicitly(*implicit, tangent->tangent_form(), x);
    return map.adjoint(model.template as<QuadraticModel<S>>()->apply(map.apply(x)),
                       {x.rows(), x.cols()});
  }

  Matrix<S> solve(const Matrix<S>& /*x*/) const override {
    throw Error("the weight of a term on {} has no inverse, and this step needs one. Use `pcg`",
                this->transform().label);
  }

 private:
  static Index shorter_side(const HasTangentForm<S>& model) {
    return std::min(model.tangent_form().u.rows(), model.tangent_form().v.rows());
  }
};

}  // namespace

template <Scalar S>
Matrix<S> Transform<S>::apply(const Matrix<S>& x) const {
  return guarded(label, [&] {
    const Shape expected = output_shape({x.rows(), x.cols()});
    return checked_image(*this, x, do_apply(x), expected);
  });
}

template <Scalar S>
Matrix<S> Transform<S>::adjoint(const Matrix<S>& z, Shape input) const {
  return guarded(label, [&] {
    if (Shape{z.rows(), z.cols()} != output_shape(input))
      throw Error("the argument of the adjoint of {} has the wrong shape", label);
    return checked_image(*this, z, do_adjoint(z, input), input);
  });
}

template <Scalar S>
std::shared_ptr<const Model<S>> transformed_model(std::shared_ptr<const Transform<S>> transform,
                                                  std::shared_ptr<const Model<S>> model) {
  if (model->template as<QuadraticModel<S>>())
    return std::make_shared<TransformedQuadratic<S>>(std::move(transform), std::move(model));
  return std::make_shared<TransformedGeneral<S>>(std::move(transform), std::move(model));
}

template class Transform<double>;
template class Transform<Complex>;
template std::shared_ptr<const Model<double>> transformed_model(
    std::shared_ptr<const Transform<double>>, std::shared_ptr<const Model<double>>);
template std::shared_ptr<const Model<Complex>> transformed_model(
    std::shared_ptr<const Transform<Complex>>, std::shared_ptr<const Model<Complex>>);

}  // namespace irls
