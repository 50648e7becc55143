#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Geometric final : public SpectralMean<S> {
  double mean(double left, double right) const override { return std::sqrt(left * right); }
  bool majorizes(const Regulariser& regulariser) const override {
    return power_mean_majorizes(0, regulariser);
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Geometric>(
      {.name = "geometric",
       .summary = "The geometric mean of the left and right weights. It majorizes for every p."});
}
