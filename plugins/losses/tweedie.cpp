// The families whose variance is a power of the mean.
#include <numbers>

#include "family.hpp"

namespace {

using namespace irls;

class PowerVariance : public Loss {
 public:
  PowerVariance(const Parameters& parameters, double power)
      : power_(power), link_(link_named(parameters.text("link"))) {}

  LossValues at(const RealVector& eta, const RealVector& y) const override {
    const double typical = link_ == Link::log ? 1 : losses::first_means(y).mean();
    return losses::values_of(y.size(), [&](Index k) { return extended(eta(k), y(k), typical); });
  }
  RealVector information(const RealVector& eta, const RealVector& y) const override {
    if (link_ == Link::log) return ((2 - power_) * eta).array().exp();
    if (power_ == 0) return RealVector::Ones(y.size());
    const double least = 1e-8 * linked(losses::first_means(y).mean());
    return eta.unaryExpr([&](double z) { return point(std::max(z, least), 0).information; });
  }
  RealVector means(const RealVector& eta) const override {
    return eta.unaryExpr(
        [&](double z) { return mean_at(power_ > 0 && link_ != Link::log ? std::max(z, 0.0) : z); });
  }
  RealVector start(const RealVector& y) const override {
    if (power_ == 0 && link_ == Link::identity) return y;
    return losses::first_means(y).unaryExpr([&](double mean) { return linked(mean); });
  }
  std::string refusal(double y) const override {
    if (power_ >= 2) return y > 0 ? "" : "above 0";
    return power_ == 0 || y >= 0 ? "" : "0 or more";
  }
  bool has_dispersion() const override { return true; }

  /// The dispersion is the mean deviance, as in R.
  double log_likelihood(const RealVector& eta, const RealVector& y,
                        const RealVector& trials) const override {
    const RealVector halves = at(eta, y).values.cwiseProduct(trials);
    const double dispersion = 2 * halves.sum() / y.size();
    double sum = has_dispersion() ? -y.size() / 2.0 : -halves.sum();
    for (Index k = 0; k < y.size(); ++k) {
      if (const double count = trials(k) * y(k); !has_dispersion()) {
        sum += losses::times_log(count, count) - count - losses::log_gamma(count + 1);
      } else if (const double shape = trials(k) / dispersion; power_ == 2) {
        sum += shape * (std::log(shape) - 1) - losses::log_gamma(shape) - std::log(count);
      } else {
        sum -= power_ == 0 ? std::log(2 * std::numbers::pi * trials(k) * dispersion) / 2 : NAN;
      }
    }
    return sum;
  }

 private:
  enum class Link { log, identity, inverse };

  static Link link_named(std::string_view name) {
    if (name == "log") return Link::log;
    return name == "identity" ? Link::identity : Link::inverse;
  }
  double mean_at(double eta) const { return link_ == Link::log ? std::exp(eta) : linked(eta); }
  double linked(double mean) const {
    if (link_ == Link::log) return std::log(mean);
    return link_ == Link::identity ? mean : 1 / mean;
  }

  double half_deviance(double mean, double y) const {
    const double p = power_;
    if (p == 0) return (y - mean) * (y - mean) / 2;
    if (p == 1) return losses::times_log(y, y / mean) - y + mean;
    if (p == 2) return (y - mean) / mean - std::log(y / mean);
    return (std::pow(y, 2 - p) / (2 - p) - y * std::pow(mean, 1 - p)) / (1 - p) +
           std::pow(mean, 2 - p) / (2 - p);
  }

  losses::Point point(double eta, double y) const {
    const double mean = mean_at(eta);
    if (power_ == 0 && link_ == Link::identity) return {half_deviance(mean, y), mean - y, 1, 1};
    // The derivative of the mean, over the mean.
    double rate = 1;
    if (link_ != Link::log) rate = link_ == Link::identity ? 1 / mean : -mean;
    const double factor = power_ == 1 ? 1 : std::pow(mean, 1 - power_);
    const double information = factor * mean * rate * rate;
    const double pull = factor * (mean - y);
    // Near a mean of 0 the true curvature sends Newton's step far astray, and the information does
    // not.
    return {half_deviance(mean, y), pull * rate,
            information + (link_ == Link::log ? pull * (1 - power_) : 0), information};
  }

  /// Just before the mean would leave its range, a steep parabola takes over.
  losses::Point extended(double eta, double y, double typical) const {
    if (link_ == Link::log) return point(std::max(eta, -300.0), y);
    if (power_ == 0) return point(eta, y);
    const double edge = y > 0 ? 1e-4 * linked(y) : -1e-6 * typical;
    losses::Point at =
        y > 0 ? point(std::max(eta, edge), y)
              : losses::Point{std::max(eta, edge), 1, 1 / std::max(eta, typical / 20), 0};
    if (eta >= edge) return at;
    const double stiffness = y > 0 ? std::abs(at.slope) / edge : -1 / edge;
    const double beyond = eta - edge;
    return {at.value + beyond * (at.slope + stiffness * beyond / 2), at.slope + stiffness * beyond,
            stiffness, 0};
  }

  double power_;
  Link link_;
};

struct GaussianLoss final : PowerVariance {
  explicit GaussianLoss(const Parameters& parameters) : PowerVariance(parameters, 0) {}
};

struct PoissonLoss final : PowerVariance {
  explicit PoissonLoss(const Parameters& parameters) : PowerVariance(parameters, 1) {}
  bool has_dispersion() const override { return false; }
};

struct GammaLoss final : PowerVariance {
  explicit GammaLoss(const Parameters& parameters) : PowerVariance(parameters, 2) {}
};

struct TweedieLoss final : PowerVariance {
  explicit TweedieLoss(const Parameters& parameters)
      : PowerVariance(parameters, parameters.real("power")) {}
};

}  // namespace

IRLS_PLUGIN(plugins) {
  using losses::link_parameter;
  plugins.add<GaussianLoss>(
      {.name = "gaussian",
       .summary = "Half the squares, as a loss, so that it has a link and an AIC.",
       .parameters = {link_parameter({"identity", "log"})}});
  plugins.add<PoissonLoss>({.name = "poisson",
                            .summary = "Counts whose variance is their mean.",
                            .parameters = {link_parameter({"log", "identity"})}});
  plugins.add<GammaLoss>({.name = "gamma",
                          .summary = "Positive amounts whose spread grows in step with their mean.",
                          .parameters = {link_parameter({"log", "inverse", "identity"})}});
  plugins.add<TweedieLoss>(
      {.name = "tweedie",
       .summary =
           "Amounts whose variance is a power of their mean. Below a power of 2 they may be 0.",
       .parameters = {link_parameter({"log"}),
                      {.name = "power",
                       .range = Range::at_least(1).up_to(3),
                       .fallback = 1.5,
                       .help = "With 1 it is quasi-Poisson, and with 3 inverse Gaussian."}}});
}
