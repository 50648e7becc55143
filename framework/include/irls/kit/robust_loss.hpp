#pragma once

#include <fmt/format.h>

#include <cmath>

#include "irls/plugin/parameters.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// A loss of robust statistics on each entry. ε is the noise's standard deviation, and the loss
/// bends away from t²/2 at about c ε. `Profile` gives it for c ε = 1, as the static functions
/// penalty(u) and weight(u) and the constant `exponent`, and perhaps penalty(u) as the text
/// `formula`.
template <class Profile>
class RobustLoss final : public Regulariser {
 public:
  explicit RobustLoss(const Parameters& parameters) : c_(parameters.real("c")) {}

  static std::vector<Parameter> declare(double efficient_c) {
    return {{.name = "c",
             .range = Range::above(0),
             .fallback = efficient_c,
             .help = "Where it bends, in units of ε. The default has 95% of the efficiency of "
                     "least squares on Gaussian noise."}};
  }

  Structure structure() const override { return Structure::entries; }
  double penalty(double t, double epsilon) const override {
    const double bend = c_ * epsilon;
    return std::isinf(bend) ? t * t / 2 : bend * bend * Profile::penalty(t / bend);
  }
  double weight(double t, double epsilon) const override {
    return Profile::weight(t / (c_ * epsilon));
  }
  double exponent() const override { return Profile::exponent; }
  /// A convex loss that grows like t tends to c t.
  std::optional<double> proximal(double t, double step) const override {
    if (Profile::exponent != 1) return std::nullopt;
    constexpr double far = 0x1p60;
    return std::max(t - step * c_ * far * Profile::weight(far), 0.0);
  }
  std::string default_smoothing() const override { return "mad"; }

  std::string formula() const override {
    if constexpr (requires { Profile::formula; }) {
      const double p = exponent();
      std::string unit = p == 1 ? "ε " : fmt::format("{0:g} ε^{0:g} ", p);
      if (p == 0) unit.clear();
      return fmt::format("{0:g}² {1}ρ(t / ({0:g} ε)), where ρ(u) = {2}", c_, unit,
                         Profile::formula);
    }
    return Regulariser::formula();
  }

 private:
  double c_;
};

}  // namespace irls
