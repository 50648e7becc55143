#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Arithmetic final : public SpectralMean<S> {
  double mean(double left, double right) const override { return (left + right) / 2; }
  bool majorizes(const Regulariser& regulariser) const override {
    return power_mean_majorizes(1, regulariser);
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Arithmetic>(
      {.name = "arithmetic", .summary = "The arithmetic mean of the left and right weights."});
}
