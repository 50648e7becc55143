// Equation 3.5 of Sigl's thesis.
#include <algorithm>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

class ResidualRange final : public Smoothing {
 public:
  explicit ResidualRange(const Parameters& parameters) : start_(first_epsilon(parameters)) {
    if (parameters.has("floor")) floor_ = parameters.real("floor");
  }

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    const double floor = floor_.value_or(1e-7 * term.largest(term.count / 2));
    return std::min({std::max(term.smallest(), floor), term.epsilon, start_, term.largest()});
  }

 private:
  double start_;
  std::optional<double> floor_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<ResidualRange>(
      {.name = "residual-range",
       .summary = "ε follows the smallest magnitude down to a floor, and never exceeds the "
                  "largest. The default of the robust fit.",
       .parameters = {{.name = "floor",
                       .range = Range::above(0),
                       .optional = true,
                       .help = "The thesis's ε̃, in the units of the magnitudes; by default 1e-7 of "
                               "their median."},
                      first_epsilon_parameter()}});
}
