#include "irls/plugin/limit.hpp"

#include <algorithm>
#include <cmath>

namespace irls {
namespace {

/// A magnitude does not feel an ε that is this share of it.
constexpr double unfelt = 0x1p-60;

double units_at(double epsilon, double p) { return (p > 0 ? p : 1) * std::pow(epsilon, p - 2); }

}  // namespace

LimitPenalty::LimitPenalty(const Regulariser& f, double scale, double epsilon)
    : f_(&f), scale_(scale), epsilon_(epsilon), exponent_(f.exponent()), tilt_(f.tilt()) {
  if (!f.is_convex()) {
    form_ = Form::concave;
  } else if (epsilon > 0 && exponent_ < 2) {
    form_ = Form::smoothed;
    factor_ = scale * units_at(epsilon, exponent_);
  } else {
    factor_ = scale * units_at(unfelt, exponent_) * f.weight(1, unfelt) / exponent_;
  }
}

double LimitPenalty::value(double t) const {
  if (form_ == Form::smoothed) return factor_ * f_->penalty(t, epsilon_);
  if (form_ == Form::power) return factor_ * (exponent_ == 1 ? t : std::pow(t, exponent_));
  return t > 1e-100 ? scale_ * units_at(unfelt * t, exponent_) * f_->penalty(t, unfelt * t) : 0;
}

double LimitPenalty::slope(double t) const {
  if (form_ == Form::smoothed) return factor_ * t * f_->weight(t, epsilon_);
  if (form_ == Form::power)
    return exponent_ == 1 ? factor_ : factor_ * exponent_ * std::pow(t, exponent_ - 1);
  t = std::max(t, 1e-100);
  return scale_ * units_at(unfelt * t, exponent_) * t * f_->weight(t, unfelt * t);
}

double LimitPenalty::proximal(double t, double step) const {
  if (linear() > 0) return std::max(t - step * factor_, 0.0);
  if (quadratic() > 0) return t / (1 + 2 * step * factor_);
  if (form_ == Form::smoothed) return smoothed_proximal(t, step);
  return f_->proximal(t, step * scale_).value_or(t);
}

/// The root of s + step · g′(s) = t, by the Illinois rule. Each bound from which it starts is exact
/// where g is a parabola or a line.
double LimitPenalty::smoothed_proximal(double t, double step) const {
  const auto error = [&](double s) { return s + step * slope(s) - t; };
  double high = t;
  double at_high = step * slope(t);
  double low = std::max(t / (1 + step * factor_), t - at_high);
  double at_low = error(low);
  double root = low;
  double last = at_low;
  for (int round = 0; round < 60 && std::abs(last) > 4e-16 * t && at_high > at_low; ++round) {
    root = std::lerp(low, high, at_low / (at_low - at_high));
    const double now = error(root);
    if ((now < 0) == (last < 0)) (now < 0 ? at_high : at_low) /= 2;
    (now < 0 ? low : high) = root;
    (now < 0 ? at_low : at_high) = last = now;
  }
  return root;
}

}  // namespace irls
