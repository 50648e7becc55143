#include "irls/plugin/constraint.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

class Box : public Constraint<double>, public BoundsEntries {
 public:
  Box(double low, double high) : low_(low), high_(high) {}
  explicit Box(const Parameters& parameters)
      : Box(parameters.has("low") ? parameters.real("low") : -HUGE_VAL,
            parameters.has("high") ? parameters.real("high") : HUGE_VAL) {
    if (low_ > high_)
      parameters.reject("low",
                        fmt::format("{} is above high = {}, so the box is empty", low_, high_));
  }

  double low() const override { return low_; }
  double high() const override { return high_; }
  void project(RealMatrix& x) const override { x = x.cwiseMax(low_).cwiseMin(high_); }

 private:
  double low_;
  double high_;
};

struct Nonnegative final : Box {
  Nonnegative() : Box(0, HUGE_VAL) {}
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Box>(
      {.name = "box",
       .summary = "Every entry of a real X lies between two bounds.",
       .parameters = {{.name = "low", .optional = true, .help = "The least value."},
                      {.name = "high", .optional = true, .help = "The greatest value."}}});
  plugins.add<Nonnegative>({.name = "nonnegative", .summary = "No entry of a real X is negative."});
}
