#include "irls/plugin/smoothing.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

namespace irls {

namespace {

/// The few values between two of a sample that enclose the one with k larger ones, and its new k.
/// Nothing if they miss it.
std::vector<double> near_rank(std::span<const double> all, Index& k) {
  const Index size = std::ssize(all);
  const auto count = static_cast<Index>(std::pow(size, 0.6));
  std::vector<double> sample(count);
  for (Index n = 0; n < count; ++n) sample[n] = all[n * size / count];
  std::ranges::sort(sample, std::greater());
  const auto margin = static_cast<Index>(2 * std::sqrt(count));
  const Index middle = k * count / size;
  const double high = middle - margin < 0 ? HUGE_VAL : sample[middle - margin];
  const double low = middle + margin >= count ? -HUGE_VAL : sample[middle + margin];
  const Index room = 4 * margin * size / count;
  std::vector<double> near(room + 1);
  Index above = 0;
  Index inside = 0;
  for (const double value : all) {
    near[std::min(inside, room)] = value;
    above += static_cast<Index>(value > high);
    inside += static_cast<Index>(value <= high) & static_cast<Index>(value >= low);
  }
  if (inside > room || k < above || k >= above + inside) return {};
  k -= above;
  near.resize(inside);
  return near;
}

}  // namespace

double TermView::largest(Index k) const {
  if (k < 0 || k >= std::ssize(magnitudes)) return 0;
  if (k == 0) return std::ranges::max(magnitudes);
  std::vector<double> values =
      magnitudes.size() > 4096 ? near_rank(magnitudes, k) : std::vector<double>();
  if (values.empty()) values.assign(magnitudes.begin(), magnitudes.end());
  std::nth_element(values.begin(), values.begin() + k, values.end(), std::greater());
  return values[k];
}

double TermView::smallest() const {
  return magnitudes.empty() || std::ssize(magnitudes) < count ? 0 : std::ranges::min(magnitudes);
}

}  // namespace irls
