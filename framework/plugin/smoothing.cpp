#include "irls/plugin/smoothing.hpp"

#include <algorithm>
#include <functional>
#include <vector>

namespace irls {

double TermView::largest(Index k) const {
  if (k < 0 || k >= std::ssize(magnitudes)) return 0;
  if (k == 0) return std::ranges::max(magnitudes);
  std::vector<double> values(magnitudes.begin(), magnitudes.end());
  std::nth_element(values.begin(), values.begin() + k, values.end(), std::greater());
  return values[k];
}

double TermView::smallest() const {
  return magnitudes.empty() || std::ssize(magnitudes) < count ? 0 : std::ranges::min(magnitudes);
}

}  // namespace irls
