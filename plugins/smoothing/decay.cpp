#include <algorithm>
#include <cmath>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

class Decay final : public Smoothing {
 public:
  explicit Decay(const Parameters& parameters)
      : factor_(parameters.real("factor")),
        floor_(parameters.real("floor")),
        start_(parameters.has("start") ? parameters.real("start") : HUGE_VAL) {}

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    const double wanted = std::isinf(term.epsilon) ? std::min(factor_ * term.largest(), start_)
                                                   : factor_ * term.epsilon;
    return std::min(term.epsilon, std::max(wanted, floor_));
  }

  bool falls_to_zero() const override { return floor_ == 0; }
  std::optional<double> final_epsilon() const override { return floor_; }

 private:
  double factor_;
  double floor_;
  double start_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Decay>(
      {.name = "decay",
       .summary = "ε falls geometrically from the largest magnitude of the first iterate.",
       .parameters = {{.name = "factor",
                       .range = Range::above(0).below(1),
                       .fallback = 0.9,
                       .help = "Multiplies ε at each iteration."},
                      {.name = "start",
                       .range = Range::above(0),
                       .optional = true,
                       .help = "The greatest ε, in the units of the magnitudes."},
                      {.name = "floor",
                       .range = Range::at_least(0),
                       .fallback = 0.0,
                       .help = "The least ε, in the units of the magnitudes."}}});
}
