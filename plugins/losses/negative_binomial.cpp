#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/tools/toms748_solve.hpp>

#include "family.hpp"

namespace {

using namespace irls;

class NegativeBinomial final : public Loss {
 public:
  explicit NegativeBinomial(const Parameters& parameters)
      : is_given_(parameters.has("theta")), theta_(is_given_ ? parameters.real("theta") : 1) {}

  LossValues at(const RealVector& eta, const RealVector& y) const override {
    return losses::values_of(y.size(), [&](Index k) {
      const double mean = std::exp(std::max(eta(k), -300.0));
      const double share = theta_ / (theta_ + mean);
      const double value = losses::times_log(y(k), y(k) / mean) -
                           (y(k) + theta_) * std::log1p((y(k) - mean) / (mean + theta_));
      return losses::Point{value, share * (mean - y(k)),
                           share * mean * (y(k) + theta_) / (theta_ + mean), share * mean};
    });
  }
  RealVector information(const RealVector& eta, const RealVector& /*y*/) const override {
    return (1 / theta_ + (-eta).array().exp()).inverse();
  }
  RealVector means(const RealVector& eta) const override { return eta.array().exp(); }
  RealVector start(const RealVector& y) const override {
    return losses::first_means(y).array().log();
  }
  std::string refusal(double y) const override { return y >= 0 ? "" : "0 or more"; }

  double log_likelihood(const RealVector& eta, const RealVector& y,
                        const RealVector& trials) const override {
    double sum = 0;
    for (Index k = 0; k < y.size(); ++k) {
      const double mean = std::exp(eta(k));
      const double count = trials(k) * y(k);
      const double size = trials(k) * theta_;
      if (size == 0) continue;
      sum += losses::log_gamma(count + size) - losses::log_gamma(size) -
             losses::log_gamma(count + 1) - size * std::log1p(mean / theta_) +
             losses::times_log(count, mean / (mean + theta_));
    }
    return sum;
  }

  /// By maximum likelihood. Counts that vary no more than Poisson's get the greatest θ.
  std::shared_ptr<const Loss> fitted(const RealVector& eta, const RealVector& y,
                                     const RealVector& trials) const override {
    if (is_given_) return nullptr;
    const RealVector mean = means(eta.cwiseMin(300));
    const auto slope = [&](double log_theta) {
      return score(std::exp(log_theta), mean, y, trials);
    };
    const double low = std::log(1e-4);
    const double high = std::log(1e4 * std::max(1.0, y.maxCoeff()));
    const double at_low = slope(low);
    const double at_high = slope(high);
    double best = at_low > 0 ? high : low;
    if (std::uintmax_t steps = 60; at_low > 0 && at_high < 0)
      best = boost::math::tools::toms748_solve(
                 slope, low, high, at_low, at_high,
                 [](double a, double b) { return std::abs(a - b) < 1e-13; }, steps)
                 .first;
    auto other = std::make_shared<NegativeBinomial>(*this);
    other->theta_ = std::exp(best);
    other->is_given_ = other->is_estimate_ = true;
    return other;
  }
  std::map<std::string, double> estimates() const override {
    if (!is_estimate_) return {};
    return {{"theta", theta_}};
  }

 private:
  /// ψ(size + count) − ψ(size), without the cancellation where the count is small and whole.
  static double digamma_rise(double size, double count) {
    if (count > 30 || count != std::floor(count))
      return boost::math::digamma(size + count) - boost::math::digamma(size);
    double sum = 0;
    for (int n = 0; n < count; ++n) sum += 1 / (size + n);
    return sum;
  }

  /// The derivative of the log-likelihood by log θ.
  static double score(double theta, const RealVector& mean, const RealVector& y,
                      const RealVector& trials) {
    double sum = 0;
    for (Index k = 0; k < y.size(); ++k) {
      if (trials(k) > 0)
        sum += trials(k) * (digamma_rise(trials(k) * theta, trials(k) * y(k)) -
                            std::log1p(mean(k) / theta) + (mean(k) - y(k)) / (mean(k) + theta));
    }
    return theta * sum;
  }

  bool is_given_;
  bool is_estimate_ = false;
  double theta_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<NegativeBinomial>(
      {.name = "negative-binomial",
       .summary = "Counts whose variance is μ + μ² / theta, for a mean μ.",
       .parameters = {losses::link_parameter({"log"}),
                      {.name = "theta",
                       .range = Range::above(0),
                       .optional = true,
                       .help = "Without it, it is estimated by maximum likelihood."}}});
}
