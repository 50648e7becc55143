#include "irls/plugin/limit.hpp"
#include "plugin/penalty_table.hpp"

#include <algorithm>
#include <cmath>

namespace irls {
namespace {

/// A magnitude does not feel an ε that is this share of it.
constexpr double unfelt = 0x1p-60;

double units_at(double epsilon, double p) { return (p > 0 ? p : 1) * std::pow(epsilon, p - 2); }

}  // namespace

/// g and g′ without the term's scale.
struct LimitPenalty::Tables {
  Tables(const Regulariser& f, double epsilon)
      : value([&f, epsilon](const RealVector& t) -> RealVector {
          const double at = epsilon > 0 ? epsilon : unfelt * t(0);
          return units_at(at, f.exponent()) * penalties_at(f, t, at);
        }),
        slope([&f, epsilon](const RealVector& t) -> RealVector {
          const double at = epsilon > 0 ? epsilon : unfelt * t(0);
          return units_at(at, f.exponent()) * t.cwiseProduct(weights_at(f, t, at));
        }) {}

  PenaltyTable value;
  PenaltyTable slope;
};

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
  if (form_ != Form::power && f.as<TakesArrays>())
    tables_ = std::make_shared<const Tables>(f, epsilon);
}

double LimitPenalty::value(double t) const {
  if (tables_) return t > 1e-100 ? scale_ * tables_->value(t) : 0;
  if (form_ == Form::smoothed) return factor_ * f_->penalty(t, epsilon_);
  if (form_ == Form::power) return factor_ * (exponent_ == 1 ? t : std::pow(t, exponent_));
  return t > 1e-100 ? scale_ * units_at(unfelt * t, exponent_) * f_->penalty(t, unfelt * t) : 0;
}

double LimitPenalty::slope(double t) const {
  if (tables_) return scale_ * tables_->slope(std::max(t, 1e-100));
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
  if (tables_) return searched_proximal(t, step);
  return f_->proximal(t, step * scale_).value_or(t);
}

/// Each bound from which the search starts is exact where g is a parabola or a line.
double LimitPenalty::smoothed_proximal(double t, double step) const {
  const double at_high = step * slope(t);
  const double low = std::max(t / (1 + step * factor_), t - at_high);
  return root_between(low, low + step * slope(low) - t, t, at_high, t, step);
}

/// The best of 0 and the local minima that show on a coarse grid.
double LimitPenalty::searched_proximal(double t, double step) const {
  constexpr int cells = 12;
  double best = 0;
  double least = t * t / 2;
  double at_low = step * slope(0) - t;
  for (int n = 1; n <= cells; ++n) {
    const double high = n == cells ? t : t * n / cells;
    const double at_high = high - t + step * std::max(slope(high), 0.0);
    if (at_low < 0 && at_high >= 0) {
      const double s = root_between(t * (n - 1) / cells, at_low, high, at_high, t, step);
      if (const double cost = step * value(s) + (s - t) * (s - t) / 2; cost < least || n == 1) {
        best = s;
        least = cost;
      }
    }
    at_low = at_high;
  }
  return best;
}

/// Of s + step · g′(s) − t, which has these values at the two ends, by the Illinois rule.
double LimitPenalty::root_between(double low, double at_low, double high, double at_high, double t,
                                  double step) const {
  const auto error = [&](double s) { return s + step * slope(s) - t; };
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
