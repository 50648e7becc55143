#include "irls/kit/robust_loss.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

struct Tukey {
  static constexpr double exponent = 0;
  static constexpr const char* formula = "(1 − (1 − u²)³) / 6 up to 1, and 1/6 beyond";
  static double penalty(double u) {
    return u < 1 ? u * u * (3 - u * u * (3 - u * u)) / 6 : 1.0 / 6;
  }
  static double weight(double u) { return u < 1 ? (1 - u * u) * (1 - u * u) : 0; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  using Loss = irls::RobustLoss<Tukey>;
  plugins.add<Loss>({.name = "tukey",
                     .summary = "Tukey's biweight. An outlier beyond c ε has no pull at all.",
                     .parameters = Loss::declare(4.685)});
}
