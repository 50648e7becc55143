#include "irls/kit/robust_loss.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

struct GemanMcClure {
  static constexpr double exponent = 0;
  static constexpr const char* formula = "u² / (2 + 2 u²)";
  static double penalty(double u) { return u * u / (1 + u * u) / 2; }
  static double weight(double u) { return 1 / ((1 + u * u) * (1 + u * u)); }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  using Loss = irls::RobustLoss<GemanMcClure>;
  plugins.add<Loss>(
      {.name = "geman-mcclure",
       .summary = "The loss u² / (1 + u²) of Geman and McClure, which levels off smoothly.",
       .parameters = Loss::declare(3.787)});
}
