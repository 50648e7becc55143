// Over-relaxation for two blocks that are solved in turn, by Young's theory. If plain rounds shrink
// the error by ρ, the best factor is ω = 2 / (1 + √(1 − ρ)), and it shrinks the error by ω − 1.
#pragma once

#include <algorithm>
#include <cmath>

#include "irls/base/core.hpp"

namespace irls {

inline double best_relaxation(double plain_rate) {
  constexpr double boldest = 1.6;  // The theory holds only near the solution.
  return std::min(boldest, 2 / (1 + std::sqrt(std::max(0.0, 1 - plain_rate))));
}

/// For cells drawn at random, ρ is the largest squared cosine between two random subspaces: the
/// moves of the rows and those of the columns, seen on the cells. Uneven lines add about a tenth.
inline double expected_relaxation(Shape shape, double cells, Index rank) {
  const double rows = std::min(0.5, rank * shape.rows / cells);
  const double columns = std::min(0.5, rank * shape.cols / cells);
  const double cosine = std::sqrt(rows * (1 - columns)) + std::sqrt(columns * (1 - rows));
  return best_relaxation(1.1 * cosine * cosine);
}

/// The next factor, after a round at `relaxation` that shrank the move by `rate`. A rate above ω −
/// 1 shows ρ. A factor that is too high does not show, so it always drifts back to `expected`.
inline double next_relaxation(double relaxation, double rate, double expected) {
  if (rate > relaxation - 1 && rate < 1) {
    const double plain_rate = std::pow((rate + relaxation - 1) / relaxation, 2) / rate;
    relaxation = std::lerp(relaxation, best_relaxation(plain_rate), 0.5);
  }
  return std::lerp(relaxation, expected, 0.2);
}

}  // namespace irls
