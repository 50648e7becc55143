#include "irls/linalg/dense.hpp"
#include "irls/plugin/constraint.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Psd final : public Constraint<S>, public IsPsdCone {
  void check(Shape shape) const override { require_square(shape); }

  void project(Matrix<S>& x) const override {
    const Svd<S> eigen = hermitian_eigen(x);
    x = times_adjoint(Matrix<S>(eigen.u * eigen.values.cwiseMax(0).asDiagonal()), eigen.u);
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Psd>({.name = "psd", .summary = "X is Hermitian and positive semi-definite."});
}
