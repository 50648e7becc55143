// Drawing a hole's value from known cells that were predicted about as high: predictive mean
// matching, and local residual draws.
#pragma once

#include "irls/base/random.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

/// The values that a column may take, as far as its known ones show.
class AllowedValues {
 public:
  /// The column has NaN in its holes.
  explicit AllowedValues(const RealVector& column);

  /// One of its own values if they mostly repeat, and else one with no more decimals than they
  /// have.
  double nearest(double value) const;
  /// A column keeps its sign, and does not pass an end at which many of its values lie.
  bool has_room_for(double value) const;
  /// Whether a large part of the column has just this value, such as the zeros of a count.
  bool is_common(double value) const { return std::ranges::binary_search(common_, value); }
  bool has_common() const { return !common_.empty(); }
  /// The whole steps of `shift` by which a rounded measurement can move, or 0.
  double steps_from(double value, double shift) const;
  double clamped(double value) const { return std::clamp(value, least_, greatest_); }

 private:
  std::vector<double> levels_;
  std::vector<double> common_;
  double least_ = -HUGE_VAL;
  double greatest_ = HUGE_VAL;
  /// The power of ten that makes all the values whole, or 0.
  double power_ = 0;
  /// Whether the levels are those of a measurement that was rounded, and not of a scale.
  bool is_rounded_ = false;
};

struct Donor {
  /// What was expected of it, and how surely.
  double centre;
  double spread;
  double value;
  double weight;
};

class Donors {
 public:
  /// The residuals are multiplied by `stretch`. With `recentres`, those of each neighbourhood lose
  /// their mean. It refers to `allowed`, and needs a donor.
  Donors(std::vector<Donor> donors, const AllowedValues& allowed, double stretch, bool recentres);

  /// The quantile of a hole's distribution.
  double draw(double centre, double spread, double quantile, Random& random) const;

 private:
  std::vector<Donor> donors_;
  const AllowedValues& allowed_;
  double stretch_;
  bool recentres_;
  /// The mean square of the residuals.
  double variance_ = 0;
};

}  // namespace irls
