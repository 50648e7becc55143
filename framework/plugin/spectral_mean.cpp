#include "irls/linalg/dense.hpp"
#include "irls/plugin/weight.hpp"

namespace irls {
namespace {

template <Scalar S>
class TangentModel final : public QuadraticModel<S>, public HasTangentForm<S> {
 public:
  explicit TangentModel(TangentForm<S> form) : form_(std::move(form)) {}

  Matrix<S> apply(const Matrix<S>& z) const override {
    return scale_parts(z, form_.core, form_.left, form_.right, form_.level);
  }

  Matrix<S> solve(const Matrix<S>& z) const override {
    return scale_parts(z, form_.core.cwiseInverse(), form_.left.cwiseInverse(),
                       form_.right.cwiseInverse(), 1 / form_.level);
  }

  const TangentForm<S>& tangent_form() const override { return form_; }

 private:
  /// Splits z into its four parts before scaling any, because the factors can differ by 1e30.
  Matrix<S> scale_parts(const Matrix<S>& z, const RealMatrix& core, const RealVector& left,
                        const RealVector& right, double level) const {
    const Matrix<S>& u = form_.u;
    const Matrix<S>& v = form_.v;
    Matrix<S> rest = z;
    Matrix<S> top = adjoint_times(u, z);
    multiply_into<S>(rest, -1, u, Form::plain, top, Form::plain, 1);
    const Matrix<S> side = times(rest, v);
    multiply_into<S>(rest, -1, side, Form::plain, v, Form::adjoint, 1);
    const Matrix<S> corner = times(top, v);
    multiply_into<S>(top, -1, corner, Form::plain, v, Form::adjoint, 1);

    top = left.asDiagonal() * top;
    add_times_adjoint(top, corner.cwiseProduct(core), v);
    multiply_into<S>(rest, 1, u, Form::plain, top, Form::plain, level);
    add_times_adjoint(rest, side * right.asDiagonal(), v);
    return rest;
  }

  TangentForm<S> form_;
};

}  // namespace

template <Scalar S>
std::shared_ptr<const Model<S>> SpectralMean<S>::build(const Magnitudes<S>& at,
                                                       const RealVector& weights) const {
  const Index k = weights.size();
  const Shape own = at.u.rows() > 0 ? Shape{at.u.rows(), at.v.rows()} : at.shape;
  TangentForm<S> form{Matrix<S>(own.rows, k), Matrix<S>(own.cols, k), at.values.head(k),
                      RealMatrix(k, k),       RealVector(k),          RealVector(k)};
  form.separable = separable();

  // Outside u and v the weight is 1, unless all that is left has no singular value at all.
  const auto outside = [&](Index side) {
    return k == at.shape.shorter() && k < side ? padding() : 1;
  };
  // The last two pairs show whether it is the harmonic mean.
  RealVector left(k * (k + 2) + 2);
  RealVector right(left.size());
  for (Index j = 0; j < k + 2; ++j) {
    left.segment(j * k, k) = weights;
    right.segment(j * k, k).setConstant(j < k ? weights(j) : outside(at.shape.cols));
  }
  left.segment(k * (k + 1), k).setConstant(outside(at.shape.rows));
  right.segment(k * (k + 1), k) = weights;
  left.tail(2) << 1, 0.01;
  right.tail(2) << 0.25, 0.5;
  const RealVector all = means_of(left, right);
  form.core = RealMatrix::Map(all.data(), k, k);
  form.left = all.segment(k * k, k);
  form.right = all.segment(k * (k + 1), k);
  form.inverse_is_sum =
      std::abs(1 / all.tail(2)(0) - 2.5) < 1e-12 && std::abs(1 / all.tail(2)(1) - 51) < 1e-10;
  for (Index i = 0; i < k; ++i) {
    form.u.col(i) = at.u.col(i);
    form.v.col(i) = at.v.col(i);
    form.level = std::max({form.level, form.left(i), form.right(i)});
  }
  return std::make_shared<TangentModel<S>>(std::move(form));
}

template class SpectralMean<double>;
template class SpectralMean<Complex>;

}  // namespace irls
