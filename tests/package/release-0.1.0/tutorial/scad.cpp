#include <algorithm>

#include "irls/plugin.hpp"
#include "irls/regulariser.hpp"

namespace {

/// The smoothly clipped absolute deviation, in units of ε: quadratic up to 1, of slope 1 up to
/// `knee`, and levelling off until `end`. A trace of slope remains, as weights must stay positive.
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
    return epsilon * epsilon * (0.5 + (1 - trace) * clipped + trace * (s - 1));
  }

  double weight(double t, double epsilon) const override {
    const double s = t / epsilon;
    return s <= 1 ? 1 : ((1 - trace) * std::clamp((end - s) / (end - knee), 0.0, 1.0) + trace) / s;
  }

  static constexpr double trace = 1e-4;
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
