#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Left final : public SpectralMean<S> {
  double mean(double left, double /*right*/) const override { return left; }
  std::optional<Axis> separable() const override { return Axis::columns; }
  bool majorizes(const Regulariser& /*regulariser*/) const override { return true; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Left>({.name = "left",
                     .summary = "Weights the column space alone, W(Z) = L Z, so that each column "
                                "is solved for separately."});
}
