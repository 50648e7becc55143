#include <algorithm>
#include <cmath>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

class MedianScale final : public Smoothing {
 public:
  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    constexpr double gaussian_median = 0.6744897501960817;
    const Index count = std::ssize(term.magnitudes);
    const double lower = term.largest(count / 2);
    Index above = 0;
    double next = HUGE_VAL;
    for (const double t : term.magnitudes) {
      above += static_cast<Index>(t > lower);
      next = std::min(next, t > lower ? t : HUGE_VAL);
    }
    const double upper = count > 0 && 2 * above == count ? next : lower;
    return (lower + upper) / 2 / gaussian_median;
  }

  bool estimates_scale() const override { return true; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MedianScale>(
      {.name = "mad",
       .summary = "ε is the standard deviation of Gaussian noise with the same median absolute "
                  "value. It may rise. The default of the robust losses."});
}
