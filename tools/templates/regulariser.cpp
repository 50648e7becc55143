#include <cmath>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/regulariser.hpp"

namespace {

/// t²/2 up to ε, and beyond it growing like √t.
struct MyRegulariser final : irls::Regulariser {
  irls::Structure structure() const override { return irls::Structure::singular_values; }
  bool flat_below_epsilon() const override { return true; }
  double exponent() const override { return 0.5; }

  double penalty(double t, double epsilon) const override {
    return t <= epsilon ? t * t / 2 : epsilon * epsilon * (2 * std::sqrt(t / epsilon) - 1.5);
  }

  /// The penalty's derivative over t.
  double weight(double t, double epsilon) const override {
    return t <= epsilon ? 1 : std::pow(t / epsilon, -1.5);
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MyRegulariser>({.name = "my-plugin", .summary = "Low rank, by square roots."});
}
