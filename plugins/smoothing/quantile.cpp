#include <algorithm>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

class Quantile final : public Smoothing {
 public:
  explicit Quantile(const Parameters& parameters)
      : fraction_(parameters.real("fraction")), gamma_(parameters.real("gamma")) {}

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    const Index above =
        std::min(static_cast<Index>(fraction_ * term.count), std::ssize(term.magnitudes) - 1);
    return std::min(term.epsilon, gamma_ * term.largest(above));
  }

 private:
  double fraction_;
  double gamma_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Quantile>(
      {.name = "quantile",
       .summary = "ε follows a quantile of the magnitudes. On a residual, the median estimates the "
                  "noise however many outliers there are, up to half.",
       .parameters = {{.name = "fraction",
                       .range = Range::at_least(0).below(1),
                       .fallback = 0.5,
                       .help = "The share of the magnitudes that lies above the quantile."},
                      {.name = "gamma",
                       .range = Range::above(0),
                       .fallback = 1.0,
                       .help = "Multiplies the quantile."}}});
}
