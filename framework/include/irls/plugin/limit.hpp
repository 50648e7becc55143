#pragma once

#include <memory>
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// The penalty g(t) that a term charges for one magnitude, with its scale and in the units of the
/// objective, once ε has arrived where its rule takes it.
class IRLS_API LimitPenalty {
 public:
  /// g(t) = scale · t
  explicit LimitPenalty(double scale) : factor_(scale) {}
  /// It refers to `f`, which needs a proximal map if `epsilon` is 0, and must otherwise be convex.
  LimitPenalty(const Regulariser& f, double scale, double epsilon);

  bool is_convex() const { return form_ != Form::concave; }
  /// The c for which g(t) = c t, or else 0.
  double linear() const { return form_ == Form::power && exponent_ == 1 ? factor_ : 0; }
  /// The c for which g(t) = c t², or else 0.
  double quadratic() const { return form_ == Form::power && exponent_ == 2 ? factor_ : 0; }
  /// As Regulariser::tilt(). The functions below take magnitudes that already have it.
  double tilt() const { return tilt_; }

  double value(double t) const;
  /// g′(t), for t > 0.
  double slope(double t) const;
  /// The s ≥ 0 that minimises step · g(s) + (s − t)² / 2.
  double proximal(double t, double step) const;

 private:
  enum class Form { power, smoothed, concave };

  double smoothed_proximal(double t, double step) const;
  double searched_proximal(double t, double step) const;
  double root_between(double low, double at_low, double high, double at_high, double t,
                      double step) const;

  const Regulariser* f_ = nullptr;
  Form form_ = Form::power;
  double scale_ = 1;
  double epsilon_ = 0;
  double exponent_ = 1;
  double tilt_ = 0;
  /// What multiplies t^p, or the regulariser's penalty at a fixed ε.
  double factor_ = 1;
  /// For a regulariser that takes arrays.
  struct Tables;
  std::shared_ptr<const Tables> tables_;
};

}  // namespace irls
