#include "irls/plugin/constraint.hpp"

#include "irls/plugin/plugin.hpp"

namespace {

template <irls::Scalar S>
struct MyConstraint final : irls::Constraint<S> {
  /// The nearest matrix with real entries that are not negative.
  void project(irls::Matrix<S>& x) const override { x = x.real().cwiseMax(0.0).template cast<S>(); }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MyConstraint>({.name = "my-plugin", .summary = "No entry is negative."});
}
