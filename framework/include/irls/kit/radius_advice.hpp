#pragma once

#include <fmt/format.h>

#include <string>

namespace irls {

/// A sentence with a radius that leaves room around a matrix which is `distance` from measurements
/// of norm `size`. The margin also covers the rounding of the figures.
inline std::string radius_advice(double distance, double size) {
  constexpr double margin = 1.05;
  return fmt::format("Try a radius of {:.3g}, or a relative one (`noise`) of {:.3g}",
                     margin * distance, margin * distance / size);
}

}  // namespace irls
