#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Right final : public SpectralMean<S> {
  double mean(double /*left*/, double right) const override { return right; }
  std::optional<Axis> separable() const override { return Axis::rows; }
  bool majorizes(const Regulariser& /*regulariser*/) const override { return true; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Right>(
      {.name = "right",
       .summary =
           "Weights the row space alone, W(Z) = Z R, so that each row is solved for separately."});
}
