// A noise rule chooses lambda for a penalty fit that has none. This one is the discrepancy
// principle: it halves lambda until the residual is as small as noise of a stated size.
#include <cmath>

#include "irls/plugin/noise.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

template <irls::Scalar S>
class MyPlugin final : public irls::NoiseRule<S> {
 public:
  explicit MyPlugin(const irls::Parameters& parameters) : noise_(parameters.real("noise")) {}

  irls::NoiseEstimate estimate(const irls::SolutionPath<S>& path) const override {
    const irls::Vector<S>& y = path.op().measurements();
    const double allowed = noise_ * std::sqrt(y.size());
    irls::PathPoint<S> point = path.solve(y, path.first_lambda, nullptr);
    for (int step = 0; step < 30 && point.residual.norm() > allowed; ++step)
      point = path.solve(y, point.lambda / 2, &point);
    return {.noise = noise_, .lambda = point.lambda, .method = "by the discrepancy principle"};
  }

 private:
  double noise_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MyPlugin>({.name = "my-plugin",
                         .summary = "The greatest lambda whose residual is within the noise.",
                         .parameters = {{.name = "noise",
                                         .range = irls::Range::above(0),
                                         .fallback = 0.01,
                                         .help = "The standard deviation of a measurement."}}});
}
