#include <algorithm>
#include <cmath>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

class Budget final : public Smoothing {
 public:
  explicit Budget(const Parameters& parameters)
      : share_(parameters.real("share")), factor_(parameters.real("factor")) {}

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    if (std::isinf(term.epsilon)) return factor_ * term.largest();
    const Index affordable = std::min({static_cast<Index>(share_ * term.measurements),
                                       term.count / 4, std::ssize(term.magnitudes) - 1});
    const double floor = term.noise > 0 ? 0.2 * term.noise * term.largest() : 0;
    const double lowest = std::min(term.epsilon, std::max(factor_ * term.epsilon, floor));
    const Index above =
        std::ranges::count_if(term.magnitudes, [&](double t) { return t > lowest; });
    return above <= affordable ? lowest : std::min(term.epsilon, term.largest(affordable));
  }

 private:
  double share_;
  double factor_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Budget>(
      {.name = "budget",
       .summary = "ε falls as long as no more magnitudes lie above it than the measurements can "
                  "determine, and never more than a quarter of all. It needs no order. Under a "
                  "ball fit it stops near the noise.",
       .parameters = {
           {.name = "share",
            .range = Range::above(0).up_to(10),
            .fallback = 0.9,
            .help = "The magnitudes above ε, as a share of the independent measurements."},
           {.name = "factor",
            .range = Range::above(0).below(1),
            .fallback = 0.7,
            .help = "The least share of itself that ε keeps in one iteration."}}});
}
