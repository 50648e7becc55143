#include "irls/kit/power_penalty.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace irls {
namespace {

/// (s^p − 1) / p from log s, which tends to log s as p → 0.
double power_from_log(double log_s, double p) { return p == 0 ? log_s : std::expm1(p * log_s) / p; }

}  // namespace

PowerPenalty::PowerPenalty(Structure structure, const Parameters& parameters)
    : structure_(structure),
      p_(parameters.real("p")),
      max_form_(parameters.text("form") == "max") {}

std::vector<Parameter> PowerPenalty::declare() {
  return {{.name = "p",
           .range = Range::at_least(0).up_to(2),
           .fallback = 1.0,
           .help = "The exponent. 1 is convex; smaller values need fewer measurements; 0 is the "
                   "logarithm."},
          {.name = "form",
           .type = Parameter::Type::text,
           .choices = {"max", "sum"},
           .fallback = "max",
           .help = "Smooth a magnitude t as max(t, ε) or as √(t² + ε²). For singular values, "
                   "`sum` needs the whole spectrum."}};
}

double PowerPenalty::penalty(double t, double epsilon) const {
  const double ratio = t / epsilon;
  if (ratio == 0 || (max_form_ && ratio <= 1)) return t * t / 2;
  if (max_form_ && p_ == 1) return epsilon * (t - epsilon / 2);
  return epsilon * epsilon *
         (max_form_ ? 0.5 + power_from_log(std::log(ratio), p_)
                    : power_from_log(std::log1p(ratio * ratio) / 2, p_));
}

double PowerPenalty::weight(double t, double epsilon) const {
  const double ratio = t / epsilon;
  if (max_form_ && p_ == 1) return 1 / std::max(ratio, 1.0);
  const double square = max_form_ ? std::max(ratio * ratio, 1.0) : 1 + ratio * ratio;
  return p_ == 0 ? 1 / square : std::pow(square, p_ / 2 - 1);
}

double power_proximal(double t, double step, double p) {
  if (p == 1) return std::max(t - step, 0.0);
  if (p == 2) return t / (1 + 2 * step);
  // In u = s^(p−1) the equation s + step p u = t is convex, so Newton's method falls to its root.
  const double power = 1 / (p - 1);
  double u = std::min(t / (step * p), std::pow(t, p - 1));
  const auto raised = [&] { return power == 2 ? u * u : std::pow(u, power); };
  // A move below this share leaves only rounding error.
  for (double move = u; move > 1e-9 * u / power; u -= move) {
    const double s = raised();
    move = (s + step * p * u - t) / (power * s / u + step * p);
  }
  return raised();
}

std::optional<double> PowerPenalty::proximal(double t, double step) const {
  return p_ < 1 ? std::nullopt : std::optional(power_proximal(t, step, p_));
}

std::string PowerPenalty::formula() const {
  if (p_ == 2) return "t²";
  if (!max_form_)
    return p_ == 0 ? "log(1 + t² / ε²) / 2" : fmt::format("(t² + ε²)^{:g} − ε^{:g}", p_ / 2, p_);
  if (p_ == 0) return "log(t / ε) + 1/2 above ε, and t² / (2 ε²) below";
  if (p_ == 1) return "t − ε / 2 above ε, and t² / (2 ε) below";
  return fmt::format("t^{0:g} − {1:g} ε^{0:g} above ε, and {2:g} t² / ε^{3:g} below", p_,
                     1 - p_ / 2, p_ / 2, 2 - p_);
}

}  // namespace irls
