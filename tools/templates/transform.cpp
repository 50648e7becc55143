#include "irls/plugin/transform.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using irls::Matrix;
using irls::Shape;

/// Each row of X less the one above it.
template <irls::Scalar S>
class MyTransform final : public irls::Transform<S> {
  Shape output_shape(Shape input) const override {
    if (input.rows < 2) throw irls::Error("needs at least two rows");
    return {input.rows - 1, input.cols};
  }

  Matrix<S> do_apply(const Matrix<S>& x) const override {
    return x.bottomRows(x.rows() - 1) - x.topRows(x.rows() - 1);
  }

  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const override {
    Matrix<S> x = Matrix<S>::Zero(input.rows, input.cols);
    x.bottomRows(z.rows()) += z;
    x.topRows(z.rows()) -= z;
    return x;
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MyTransform>({.name = "my-plugin", .summary = "Differences down the columns."});
}
