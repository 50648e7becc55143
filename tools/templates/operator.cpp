#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using irls::Matrix;
using irls::Vector;

/// y[k] = x[2k] + 2 x[2k + 1], for a vector x. For a nonlinear map, see irls/nonlinear.hpp.
template <irls::Scalar S>
class MyOperator final : public irls::LinearOperator<S> {
 public:
  explicit MyOperator(const irls::Parameters& parameters)
      : MyOperator(Vector<S>(irls::matrix_parameter<S>(parameters, "measurements").reshaped())) {}

 private:
  explicit MyOperator(const Vector<S>& y) : irls::LinearOperator<S>({2 * y.size(), 1}, y) {}

  Vector<S> do_apply(const Matrix<S>& x) const override {
    Vector<S> y(this->size());
    for (irls::Index k = 0; k < y.size(); ++k) y(k) = x(2 * k) + 2.0 * x(2 * k + 1);
    return y;
  }

  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    Matrix<S> x(2 * z.size(), 1);
    for (irls::Index k = 0; k < z.size(); ++k) {
      x(2 * k) = z(k);
      x(2 * k + 1) = 2.0 * z(k);
    }
    return x;
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MyOperator>({.name = "my-plugin",
                           .summary = "Weighted sums of neighbouring entries.",
                           .parameters = {irls::measurements_parameter()}});
}
