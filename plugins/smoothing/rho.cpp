#include <cmath>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

class Rho final : public Smoothing {
 public:
  explicit Rho(const Parameters& parameters)
      : first_(parameters.real("first")), growth_(parameters.real("growth")) {}

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    return std::isinf(term.epsilon) ? term.largest() / first_ : term.epsilon / growth_;
  }

  bool falls_to_zero() const override { return growth_ > 1; }

 private:
  double first_;
  double growth_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Rho>(
      {.name = "rho",
       .summary = "The schedule of multi-stage relaxation: ρ = 1/ε grows geometrically.",
       .parameters = {{.name = "first",
                       .range = Range::above(0),
                       .fallback = 10.0,
                       .help = "The first ρ times the first iterate's largest magnitude."},
                      {.name = "growth",
                       .range = Range::at_least(1),
                       .fallback = 1.25,
                       .help = "Multiplies ρ at each later stage."}}});
}
