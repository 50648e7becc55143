// What the shipped losses share.
#pragma once

#include <algorithm>
#include <cmath>

#include "irls/base/parallel.hpp"
#include "irls/plugin/loss.hpp"
#include "irls/plugin/plugin.hpp"

namespace irls::losses {

struct Point {
  double value;
  double slope;
  double curvature;
  double information;
};

/// `point` takes the number of a measurement.
LossValues values_of(Index count, const auto& point) {
  LossValues all{RealVector(count), RealVector(count), RealVector(count)};
  parallel_for(count, 16'384, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      const Point at = point(k);
      all.values(k) = at.value;
      all.slopes(k) = at.slope;
      // The curvature gives Newton's speed, but may vanish or be negative.
      all.weights(k) = std::max(at.curvature, 0.02 * at.information);
    }
  });
  return all;
}

/// Halfway from each y to their mean, and above 0.
inline RealVector first_means(const RealVector& y) {
  const double mean = y.cwiseMax(0).mean();
  return (y.cwiseMax(0).array() + (mean > 0 ? mean : 0.1)) / 2;
}

inline double times_log(double factor, double value) {
  return factor > 0 ? factor * std::log(value) : 0;
}

/// std::lgamma writes to a global.
inline double log_gamma(double x) {
  int sign = 0;
  return lgamma_r(x, &sign);
}

/// The first is the default.
inline Parameter link_parameter(std::vector<std::string> links) {
  return {.name = "link",
          .type = Parameter::Type::text,
          .choices = links,
          .fallback = links.front(),
          .help = "The function of the expected y that A(X) gives."};
}

}  // namespace irls::losses
