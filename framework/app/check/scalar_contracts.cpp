// Regularisers and smoothing rules.
#include "app/check/contracts.hpp"

namespace irls::check {

namespace {

/// A wrong exponent makes a term vanish or swell as ε falls.
void check_growth(const Regulariser& regulariser, double small, Findings& findings) {
  const double far = 1e6 * small;
  const double p = regulariser.exponent();
  const double ratio = regulariser.weight(2 * far, small) / regulariser.weight(far, small);
  const double growth = ratio > 0 ? std::max(2 + std::log2(ratio), 0.0) : 0;
  const double derived = regulariser.Regulariser::exponent();
  findings.expect(
      p == derived || (growth < p && !regulariser.is_convex() && p >= 1) ||
          std::abs(growth - p) <= 0.1,
      "exponent against the penalty's growth",
      fmt::format("exponent() is {:g}, and the penalty grows like t^{:.2g}", p, growth));
  findings.expect(!regulariser.is_convex() || derived >= 1 - 1e-3,
                  "convex from an exponent of 1 on", "the penalty's slope falls somewhere");

  constexpr double epsilon = 1e-9;
  const double units = (p > 0 ? p : 1) * std::pow(epsilon, p - 2);
  for (const double t : {0.1, 0.9, 30.0}) {
    constexpr double step = 0.4;
    const std::optional<double> found = regulariser.proximal(t, step);
    if (!found) return;
    const auto cost = [&](double s) {
      return step * units * regulariser.penalty(s, epsilon) + (s - t) * (s - t) / 2;
    };
    double least = HUGE_VAL;
    for (int n = 0; n <= 1000; ++n) least = std::min(least, cost(n * t / 1000));
    findings.expect(
        *found >= 0 && cost(*found) <= least + 1e-4 * t, "proximal map",
        fmt::format("at t = {:g} it gives {:g}, which is not the minimiser", t, *found));
  }
}

}  // namespace

void check_regulariser(const Regulariser& regulariser, Findings& findings) {
  // One that was written in its own units may have a scale beside ε. Its exponent then shows only
  // at an ε far below that, and its values are rounded as those near 1 are.
  const bool is_adapted = regulariser.as<TakesArrays>() != nullptr;
  for (const double epsilon : {1e-6, 0.7, 300.0}) {
    const double own_size = is_adapted ? 0.1 * std::abs(regulariser.penalty(1, epsilon)) : 0;
    findings.expect_small(std::abs(regulariser.penalty(0, epsilon)), 0, "f(0) = 0", "it is off");
    findings.expect_small(std::abs(regulariser.weight(0, epsilon) - 1),
                          regulariser.has_kink() ? 0.1 : 1e-12, "weight 1 at 0", "it is off");
    double last = HUGE_VAL;
    for (double ratio = 0.01237; ratio < 1e4; ratio *= 1.37) {
      const double t = ratio * epsilon;
      const double weight = regulariser.weight(t, epsilon);
      const std::string place = fmt::format("at t = {:.3g}, ε = {:g}", t, epsilon);
      const double step = 1e-5 * t;
      const double slope =
          (regulariser.penalty(t + step, epsilon) - regulariser.penalty(t - step, epsilon)) /
          (2 * step);
      const double stated = regulariser.has_kink() ? weight : weight * t;
      const double rounding =
          1e-14 * std::max(std::abs(regulariser.penalty(t, epsilon)), own_size) / step;
      findings.expect(
          std::abs(slope - stated) <= 1e-4 * std::abs(stated) + rounding,
          "weight against the penalty's derivative",
          fmt::format("{} the weight implies a slope of {:.6g}, and the penalty has {:.6g}", place,
                      stated, slope));
      findings.expect(weight >= 0, "no negative weights",
                      fmt::format("{} the weight is {:g}", place, weight));
      findings.expect(weight <= last * (1 + 1e-12), "majorization", place + " the weight rises");
      if (regulariser.flat_below_epsilon() && ratio <= 1)
        findings.expect_small(std::abs(weight - 1), 1e-12, "flat below ε",
                              place + " the weight differs from 1");
      last = weight;
    }
  }
  if (!regulariser.has_kink()) check_growth(regulariser, is_adapted ? 0x1p-80 : 1, findings);
}

void check_smoothing(const Smoothing& rule, Findings& findings) {
  Random random(1);
  for (const bool on_residual : {false, true}) {
    TermView term{.count = 12,
                  .epsilon = HUGE_VAL,
                  .exponent = 1,
                  .order = rule.order(),
                  .on_residual = on_residual};
    for (int iteration = 1; iteration <= 40 && term.epsilon > 0; ++iteration) {
      const RealVector magnitudes =
          random.gaussian<double>(term.count, 1).cwiseAbs() * std::exp(random.normal());
      term.magnitudes = {magnitudes.data(), static_cast<std::size_t>(magnitudes.size())};
      term.iteration = iteration - 1;
      const double next = rule.next(term, {&term, 1});
      findings.expect(std::isfinite(next) && next >= 0, "ε is finite and not negative",
                      fmt::format("it is {:g} at iteration {}", next, iteration));
      findings.expect(rule.estimates_scale() || !(next > term.epsilon), "ε never rises",
                      fmt::format("it goes from {:g} to {:g}", term.epsilon, next));
      term.epsilon = next;
      if (iteration < 40 || !rule.falls_to_zero() || next == 0) continue;
      term.iteration = 1000;
      findings.expect(rule.next(term, {&term, 1}) < next, "ε falls to 0 if it says so",
                      fmt::format("it stays at {:g}", next));
    }
  }
}

}  // namespace irls::check
