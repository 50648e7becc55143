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
    // The two middle values of very many are as good as equal.
    const double upper = count % 2 == 0 && count < 5000 ? term.largest(count / 2 - 1) : lower;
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
