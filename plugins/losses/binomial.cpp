#include <numbers>

#include "family.hpp"

namespace {

using namespace irls;

/// −log Φ(z), and its first two derivatives by −z.
losses::Point normal_tail(double z) {
  const double log_density = -z * z / 2 - std::log(2 * std::numbers::pi) / 2;
  const double half = std::erfc(std::abs(z) / std::numbers::sqrt2) / 2;
  if (z > -30) {
    const double log_chance = z > 0 ? std::log1p(-half) : std::log(half);
    const double ratio = std::exp(log_density - log_chance);
    return {-log_chance, ratio, ratio * (ratio + z), 0};
  }
  const double excess = -1 / (z + 2 / (z + 3 / (z + 4 / z)));  // Laplace's continued fraction
  return {std::log(excess - z) - log_density, excess - z, (excess - z) * excess, 0};
}

class Binomial final : public Loss {
 public:
  explicit Binomial(const Parameters& parameters)
      : is_probit_(parameters.text("link") == "probit") {}

  LossValues at(const RealVector& eta, const RealVector& y) const override {
    return losses::values_of(y.size(), [&](Index k) { return point(eta(k), y(k)); });
  }
  RealVector information(const RealVector& eta, const RealVector& /*y*/) const override {
    return eta.unaryExpr([&](double z) { return point(z, 0).information; });
  }
  RealVector means(const RealVector& eta) const override {
    return eta.unaryExpr([&](double z) {
      return is_probit_ ? std::erfc(-z / std::numbers::sqrt2) / 2 : 1 / (1 + std::exp(-z));
    });
  }
  RealVector start(const RealVector& y) const override {
    const double mean = std::clamp(y.mean(), 1e-3, 1 - 1e-3);
    const double slope = is_probit_ ? 0.6 : 1;
    return y.unaryExpr(
        [&](double share) { return slope * std::log((share + mean) / (2 - share - mean)); });
  }
  std::string refusal(double y) const override {
    return y >= 0 && y <= 1 ? "" : "from 0 to 1, or to the number of trials";
  }

  double log_likelihood(const RealVector& eta, const RealVector& y,
                        const RealVector& trials) const override {
    double sum = 0;
    for (Index k = 0; k < y.size(); ++k) {
      const double n = trials(k);
      sum -= n * (point(eta(k), y(k)).value + entropy(y(k)));
      if (y(k) > 0 && y(k) < 1)
        sum += losses::log_gamma(n + 1) - losses::log_gamma(n * y(k) + 1) -
               losses::log_gamma(n - n * y(k) + 1);
    }
    return sum;
  }

 private:
  static double entropy(double y) {
    return y > 0 && y < 1 ? -y * std::log(y) - (1 - y) * std::log1p(-y) : 0;
  }

  losses::Point point(double z, double y) const {
    if (is_probit_) {
      const losses::Point yes = normal_tail(z);
      const losses::Point no = normal_tail(-z);
      return {y * yes.value + (1 - y) * no.value - entropy(y), (1 - y) * no.slope - y * yes.slope,
              y * yes.curvature + (1 - y) * no.curvature, yes.slope * no.slope};
    }
    // In terms of the less likely outcome, which keeps its digits.
    const double odds = std::exp(-std::abs(z));
    const double chance = odds / (1 + odds);
    const double seen = z > 0 ? 1 - y : y;
    const double variance = chance / (1 + odds);
    return {(odds > 1e-2 ? std::log(1 + odds) : std::log1p(odds)) + seen * std::abs(z) - entropy(y),
            z > 0 ? seen - chance : chance - seen, variance, variance};
  }

  bool is_probit_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Binomial>({.name = "binomial",
                         .summary = "Outcomes of 0 and 1, shares, or successes out of `trials`.",
                         .parameters = {losses::link_parameter({"logit", "probit"})}});
}
