#include "irls/plugin/constraint.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class UnitTrace final : public Constraint<S>, public FixesTrace {
  void check(Shape shape) const override { require_square(shape); }

  void project(Matrix<S>& x) const override {
    x.diagonal().array() += (trace() - x.trace()) / static_cast<double>(x.rows());
  }
  double trace() const override { return 1; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<UnitTrace>(
      {.name = "unit-trace", .summary = "The trace is 1, as that of a density matrix."});
}
