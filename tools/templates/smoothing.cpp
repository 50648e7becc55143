#include <algorithm>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

struct MySmoothing final : irls::Smoothing {
  explicit MySmoothing(const irls::Parameters& parameters) : factor(parameters.real("factor")) {}

  /// ε starts at infinity, and must never rise.
  double next(const irls::TermView& term, std::span<const irls::TermView> /*all*/) const override {
    return factor * std::min(term.epsilon, term.largest());
  }

  bool falls_to_zero() const override { return true; }

  double factor;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MySmoothing>({.name = "my-plugin",
                            .summary = "ε shrinks at each iteration.",
                            .parameters = {{.name = "factor",
                                            .range = irls::Range::above(0).below(1),
                                            .fallback = 0.7,
                                            .help = "Multiplies ε."}}});
}
