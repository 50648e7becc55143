#include "irls/plugin/constraint.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Symmetric final : public Constraint<S> {
  void check(Shape shape) const override { require_square(shape); }
  void project(Matrix<S>& x) const override { x = (x + x.adjoint()).eval() / 2; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Symmetric>(
      {.name = "symmetric", .summary = "X equals its transpose, or its adjoint if it is complex."});
}
