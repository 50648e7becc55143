#include "irls/plugin/plugin.hpp"
#include "irls/plugin/regulariser.hpp"

namespace {

using namespace irls;

class Pinball final : public Regulariser {
 public:
  explicit Pinball(const Parameters& parameters) : quantile_(parameters.real("quantile")) {}

  Structure structure() const override { return Structure::entries; }
  double penalty(double t, double epsilon) const override {
    return t <= epsilon ? t * t / 2 : epsilon * (t - epsilon / 2);
  }
  double weight(double t, double epsilon) const override { return t <= epsilon ? 1 : epsilon / t; }
  double exponent() const override { return 1; }
  std::optional<double> proximal(double t, double step) const override {
    return std::max(t - step, 0.0);
  }
  std::string formula() const override { return "t − ε / 2 above ε, and t² / (2 ε) below"; }
  double tilt() const override { return 2 * quantile_ - 1; }

 private:
  double quantile_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Pinball>(
      {.name = "pinball",
       .summary = "The asymmetric ℓ1 norm of quantile regression: 2 q |z| for z < 0, and 2 (1 − q) "
                  "|z| otherwise.",
       .parameters = {
           {.name = "quantile",
            .range = Range::above(0).below(1),
            .fallback = 0.5,
            .help = "As a robust fit, the share of the measurements that lie below the fit."}}});
}
