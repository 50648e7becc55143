#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

/// The place of each time on an even grid, or 0, 1, 2, ... if there are no times. The grid's step
/// is a short one among the gaps, and grows if that would more than treble the count.
inline std::vector<Index> time_slots(const std::vector<double>& times, Index count) {
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  if (times.size() < 2) return order;
  std::ranges::sort(order, {}, [&](Index n) { return times[n]; });
  std::vector<double> gaps(count - 1);
  for (Index n = 1; n < count; ++n) gaps[n - 1] = times[order[n]] - times[order[n - 1]];
  std::vector<double> sorted = gaps;
  std::ranges::sort(sorted);
  std::vector<Index> slots(count);
  for (int attempt = 0; attempt == 0 || slots[order.back()] >= 3 * count; ++attempt) {
    const double step = sorted[sorted.size() / 5] * std::pow(1.5, attempt);
    for (Index n = 1; n < count; ++n)
      slots[order[n]] =
          slots[order[n - 1]] + std::lround(std::clamp(gaps[n - 1] / step, 1.0, count / 2.0 + 1));
  }
  return slots;
}

/// As time_slots(), but scattered times keep their phase in a cycle. Rounding each of their gaps
/// would let it drift.
inline std::vector<Index> slots_in_phase(const std::vector<double>& times, Index count) {
  std::vector<Index> slots = time_slots(times, count);
  if (times.size() < 2) return slots;
  std::vector<Index> order = time_slots({}, count);
  std::ranges::sort(order, {}, [&](Index n) { return times[n]; });
  std::vector<double> gaps(count - 1);
  for (Index n = 1; n < count; ++n) gaps[n - 1] = times[order[n]] - times[order[n - 1]];
  std::ranges::sort(gaps);
  // On a grid with holes or jitter, the short gaps are about alike.
  if (gaps[gaps.size() / 5] > 0.7 * gaps[2 * gaps.size() / 5]) return slots;
  const double span = times[order.back()] - times[order.front()];
  double step = span / (2.5 * count);
  if (step > 2 * gaps[gaps.size() / 2]) return slots;  // They come in bursts.
  step = step < 1 ? 1 / std::round(1 / step) : std::round(step);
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
