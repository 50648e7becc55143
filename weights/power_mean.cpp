#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

template <Scalar S>
class PowerMean final : public SpectralMean<S> {
 public:
  explicit PowerMean(const Parameters& parameters) : q_(parameters.real("q")) {}

 private:
  /// Taken relative to the dominant weight, so that no power overflows and q may be tiny.
  double mean(double left, double right) const override {
    if (q_ == 0) return std::sqrt(left * right);
    if ((left < right) == (q_ > 0)) std::swap(left, right);
    return left * std::exp(std::log1p(std::expm1(q_ * std::log(right / left)) / 2) / q_);
  }

  bool majorizes(const Regulariser& regulariser) const override {
    return power_mean_majorizes(q_, regulariser);
  }

  double q_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<PowerMean>(
      {.name = "power-mean",
       .summary = "The power mean of the left and right weights. It majorizes for q ≥ p/(p−2).",
       .parameters = {{.name = "q",
                       .fallback = -0.5,
                       .help = "The exponent: −1 is harmonic, 0 geometric and 1 arithmetic."}}});
}
