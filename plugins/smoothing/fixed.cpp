#include <algorithm>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

class Fixed final : public Smoothing {
 public:
  explicit Fixed(const Parameters& parameters) : epsilon_(parameters.real("epsilon")) {}

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    return std::min(term.epsilon, epsilon_);
  }

  std::optional<double> final_epsilon() const override { return epsilon_; }

 private:
  double epsilon_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Fixed>({.name = "fixed",
                      .summary = "ε is a constant.",
                      .parameters = {{.name = "epsilon",
                                      .range = Range::above(0),
                                      .help = "ε, in the units of the magnitudes."}}});
}
