// A loss says how likely each measurement y is, given the η that the operator predicts for it.
// This one is log cosh(η − y), which is half the square near 0 and grows like |η − y| beyond.
#include "irls/plugin/loss.hpp"

#include "irls/plugin/plugin.hpp"

namespace {

class MyPlugin final : public irls::Loss {
 public:
  irls::LossValues at(const irls::RealVector& eta, const irls::RealVector& y) const override {
    const Eigen::ArrayXd residual = eta - y;
    const Eigen::ArrayXd size = residual.abs();
    return {.values = size + ((1 + (-2 * size).exp()) / 2).log(),
            .slopes = residual.tanh(),
            .weights = 1 - residual.tanh().square()};
  }

  irls::RealVector start(const irls::RealVector& y) const override { return y; }
  bool has_dispersion() const override { return true; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MyPlugin>({.name = "my-plugin", .summary = "The logarithm of cosh of the residual."});
}
