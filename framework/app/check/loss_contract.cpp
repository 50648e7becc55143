// A loss is tried on the responses that it takes, around its own start.
#include "app/check/contracts.hpp"

namespace irls::check {

void check_loss(const Loss& loss, Findings& findings) {
  std::vector<double> taken;
  for (const double y : {0.0, 1.0, 0.25, 2.0, 7.0, -1.0}) {
    if (loss.refusal(y).empty()) taken.push_back(y);
  }
  findings.expect(!taken.empty(), "takes some response", "it refuses 0, 1, 0.25, 2, 7 and −1");
  if (taken.empty()) return;
  const RealVector y = RealVector::Map(taken.data(), std::ssize(taken));
  const RealVector start = loss.start(y);
  const auto is_sound = [&](const RealVector& values) {
    return values.size() == y.size() && values.allFinite();
  };
  for (const double shift : {0.017, 0.13, 0.6, 1.53}) {
    constexpr double step = 1e-5;
    const RealVector eta = start.array() + shift;
    const LossValues at = is_sound(eta) ? loss.at(eta, y) : LossValues{};
    const bool is_whole = is_sound(at.values) && is_sound(at.slopes) && is_sound(at.weights) &&
                          is_sound(loss.means(eta)) && is_sound(loss.information(eta, y));
    findings.expect(is_whole, "a finite number for each measurement",
                    "one is missing or not finite near its start");
    if (!is_whole) return;
    const LossValues above = loss.at(eta.array() + step, y);
    const LossValues below = loss.at(eta.array() - step, y);
    const RealVector slopes = (above.values - below.values) / (2 * step);
    findings.expect_small(
        (slopes - at.slopes).norm() / (at.slopes.norm() + at.weights.norm() + 1e-100), 1e-5,
        "slopes against the values' derivative", "they differ");
    findings.expect(at.weights.minCoeff() >= 0 && loss.information(eta, y).minCoeff() >= 0,
                    "no negative weights", "one is negative");
    const double curvature = (above.slopes - below.slopes).cwiseAbs().sum() / (2 * step);
    findings.expect(at.weights.sum() <= 10 * curvature + 1e-6, "weights near the curvature",
                    "they are over ten times as large, so the fit would crawl");
  }
}

}  // namespace irls::check
