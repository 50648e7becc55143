#include "irls/kit/folded_penalty.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

struct Scad final : irls::FoldedPenalty {
  explicit Scad(const irls::Parameters& parameters)
      : FoldedPenalty(parameters, parameters.real("knee") / parameters.real("a")) {}
};

}  // namespace

IRLS_PLUGIN(plugins) {
  std::vector<irls::Parameter> parameters = Scad::declare();
  parameters.push_back({.name = "a",
                        .range = irls::Range::above(1),
                        .fallback = 3.7,
                        .help = "It is the ℓ1 norm up to knee / a."});
  plugins.add<Scad>({.name = "scad",
                     .summary = "Fan and Li's smoothly clipped absolute deviation: the ℓ1 norm at "
                                "first, and level beyond the knee.",
                     .parameters = parameters});
}
