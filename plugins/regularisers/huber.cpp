#include "irls/kit/robust_loss.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

struct Huber {
  static constexpr double exponent = 1;
  static constexpr const char* formula = "u² / 2 up to 1, and u − 1/2 beyond";
  static double penalty(double u) { return u <= 1 ? u * u / 2 : u - 0.5; }
  static double weight(double u) { return 1 / std::max(u, 1.0); }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  using Loss = irls::RobustLoss<Huber>;
  plugins.add<Loss>({.name = "huber",
                     .summary = "Huber's loss: squares near 0, and absolute values beyond. It is "
                                "convex, and an outlier keeps a bounded pull.",
                     .parameters = Loss::declare(1.345)});
}
