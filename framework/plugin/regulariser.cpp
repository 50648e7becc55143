#include "irls/plugin/regulariser.hpp"
#include "irls/base/parallel.hpp"
#include "plugin/guard.hpp"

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

RealVector penalties_at(const Regulariser& f, const RealVector& t, double epsilon) {
  return guarded(f.label, [&]() -> RealVector {
    if (const auto* arrays = f.as<TakesArrays>(); arrays && t.size() > 0)
      return arrays->penalties(t, epsilon);
    return t.unaryExpr([&](double one) { return f.penalty(one, epsilon); });
  });
}

RealVector weights_at(const Regulariser& f, const RealVector& t, double epsilon) {
  if (const auto* arrays = f.as<TakesArrays>(); arrays && t.size() > 0)
    return guarded(f.label, [&] { return arrays->weights(t, epsilon); });
  RealVector weights(t.size());
  parallel_for(t.size(), grain_for(30), [&](Index begin, Index end) {
    guarded(f.label, [&] {
      for (Index i = begin; i < end; ++i) weights(i) = f.weight(t(i), epsilon);
    });
  });
  return weights;
}

}  // namespace irls
