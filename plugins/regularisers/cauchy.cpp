#include "irls/kit/robust_loss.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

struct Cauchy {
  static constexpr double exponent = 0;
  static constexpr const char* formula = "log(1 + u²) / 2";
  static double penalty(double u) { return std::log1p(u * u) / 2; }
  static double weight(double u) { return 1 / (1 + u * u); }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  using Loss = irls::RobustLoss<Cauchy>;
  plugins.add<Loss>({.name = "cauchy",
                     .summary = "The Cauchy loss log(1 + u²). An outlier's pull fades slowly.",
                     .parameters = Loss::declare(2.385)});
}
