#include "irls/plugin/regulariser.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace irls {

/// 2 plus the steepest slope of log weight against log t, so that a penalty which is concave
/// anywhere does not count as convex.
double Regulariser::exponent() const {
  if (has_kink()) return 0;
  double p = 2;
  double last = weight(1.0 / 16, 1);
  for (int power = -3; power <= 40; ++power) {
    const double next = weight(std::ldexp(1.0, power), 1);
    if (!(next > last / 4)) return 0;
    p = std::min(p, 2 + std::log2(next / last));
    last = next;
  }
  return std::round(1e6 * p) / 1e6;
}

std::string Regulariser::formula() const {
  const double p = exponent();
  if (has_kink()) return "the penalty of " + label;
  return fmt::format("{:g} ε^{:g} times the penalty of {}", p > 0 ? p : 1, p - 2, label);
}

}  // namespace irls
