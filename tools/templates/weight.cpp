#include "irls/plugin/weight.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

/// For full control, derive from irls::Weight<S> and build a model of your own.
template <irls::Scalar S>
struct MyWeight final : irls::SpectralMean<S> {
  double mean(double left, double right) const override { return std::min(left, right); }

  /// Claim this only where it is proven. `irls check` then tests it.
  bool majorizes(const irls::Regulariser& /*regulariser*/) const override { return false; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MyWeight>(
      {.name = "my-plugin", .summary = "The lesser of the left and right weights."});
}
