#include "irls/kit/robust_loss.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

struct Welsch {
  static constexpr double exponent = 0;
  static constexpr const char* formula = "(1 − exp(−u²)) / 2";
  static double penalty(double u) { return -std::expm1(-u * u) / 2; }
  static double weight(double u) { return u < 6 ? std::exp(-u * u) : 0; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  using Loss = irls::RobustLoss<Welsch>;
  plugins.add<Loss>({.name = "welsch",
                     .summary = "Welsch's loss 1 − exp(−u²). An outlier's pull fades fast.",
                     .parameters = Loss::declare(2.985)});
}
