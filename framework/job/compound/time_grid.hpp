#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

/// Two or more times in ascending order, and the gaps between them.
struct SortedTimes {
  explicit SortedTimes(const std::vector<double>& times) : order(times.size()) {
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index n) { return times[n]; });
    for (std::size_t n = 1; n < order.size(); ++n)
      gaps.push_back(times[order[n]] - times[order[n - 1]]);
    std::ranges::sort(gaps);
  }

  std::vector<Index> order;
  /// From the shortest to the longest.
  std::vector<double> gaps;
};

/// The place of each time on an even grid, or 0, 1, 2, ... if there are no times. The grid's step
/// is a short one among the gaps, and grows if that would more than treble the count.
inline std::vector<Index> time_slots(const std::vector<double>& times, Index count) {
  std::vector<Index> slots(count);
  if (times.size() < 2) {
    std::iota(slots.begin(), slots.end(), 0);
    return slots;
  }
  const auto [order, gaps] = SortedTimes(times);
  for (int attempt = 0; attempt == 0 || slots[order.back()] >= 3 * count; ++attempt) {
    const double step = gaps[gaps.size() / 5] * std::pow(1.5, attempt);
    for (Index n = 1; n < count; ++n) {
      const double gap = times[order[n]] - times[order[n - 1]];
      slots[order[n]] =
          slots[order[n - 1]] + std::lround(std::clamp(gap / step, 1.0, count / 2.0 + 1));
    }
  }
  return slots;
}

/// As time_slots(), but scattered times keep their phase in a cycle. Rounding each of their gaps
/// would let it drift.
inline std::vector<Index> slots_in_phase(const std::vector<double>& times, Index count) {
  if (times.size() < 2) return time_slots(times, count);
  const auto [order, gaps] = SortedTimes(times);
  double step = (times[order.back()] - times[order.front()]) / (2.5 * count);
  // On a grid with holes or jitter, the short gaps are about alike.
  const bool is_grid = gaps[gaps.size() / 5] > 0.7 * gaps[2 * gaps.size() / 5];
  const bool has_bursts = step > 2 * gaps[gaps.size() / 2];
  if (is_grid || has_bursts) return time_slots(times, count);
  step = step < 1 ? 1 / std::round(1 / step) : std::round(step);
  std::vector<Index> slots(count);
  for (Index n = 1; n < count; ++n)
    slots[order[n]] = std::max<Index>(slots[order[n - 1]] + 1,
                                      std::lround((times[order[n]] - times[order[0]]) / step));
  return slots;
}

/// As time_slots(), for times that repeat.
inline std::vector<Index> shared_slots(const std::vector<double>& times) {
  std::vector<double> distinct = times;
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  const std::vector<Index> own = time_slots(distinct, std::ssize(distinct));
  std::vector<Index> slots;
  slots.reserve(times.size());
  for (const double time : times)
    slots.push_back(own[std::ranges::lower_bound(distinct, time) - distinct.begin()]);
  return slots;
}

}  // namespace irls
