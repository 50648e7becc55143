#include <algorithm>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/regulariser.hpp"

namespace {

/// The smoothly clipped absolute deviation, in units of ε: quadratic up to 1, of slope 1 up to
/// `knee`, and levelling off until `end`.
struct Scad final : irls::Regulariser {
  explicit Scad(const irls::Parameters& parameters)
      : knee(parameters.real("knee")), end(knee * parameters.real("a")) {}

  irls::Structure structure() const override { return irls::Structure::singular_values; }
  bool flat_below_epsilon() const override { return true; }

  double penalty(double t, double epsilon) const override {
    const double s = t / epsilon;
    if (s <= 1) return t * t / 2;
    const double bent = std::clamp(s, knee, end) - knee;
    const double clipped = std::min(s, end) - 1 - bent * bent / (2 * (end - knee));
    return epsilon * epsilon * (0.5 + clipped);
  }

  double weight(double t, double epsilon) const override {
    const double s = t / epsilon;
    return s <= 1 ? 1 : std::clamp((end - s) / (end - knee), 0.0, 1.0) / s;
  }

  double knee;
  double end;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Scad>({.name = "scad",
                     .summary = "Low rank, by a penalty that leaves large singular values alone.",
                     .parameters = {{.name = "knee",
                                     .range = irls::Range::at_least(1),
                                     .fallback = 2.0,
                                     .help = "Where it starts to level off, in units of ε."},
                                    {.name = "a",
                                     .range = irls::Range::above(1),
                                     .fallback = 3.7,
                                     .help = "Where it is level, in units of the knee."}}});
}
