#pragma once

#include <cmath>

#include "irls/plugin/parameters.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// A loss of robust statistics on each entry. ε is the noise's standard deviation, and the loss
/// bends away from t²/2 at about c ε. `Profile` gives it for c ε = 1, as the static functions
/// penalty(u) and weight(u) and the constant `exponent`.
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
  std::string default_smoothing() const override { return "mad"; }

 private:
  double c_;
};

}  // namespace irls
