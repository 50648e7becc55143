#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Harmonic final : public SpectralMean<S> {
 public:
  explicit Harmonic(const Parameters& parameters)
      : zero_padding_(parameters.text("padding") == "zero") {}

 private:
  double mean(double left, double right) const override { return 2 / (1 / left + 1 / right); }
  double padding() const override {
    return zero_padding_ ? std::numeric_limits<double>::infinity() : 1;
  }
  bool majorizes(const Regulariser& regulariser) const override {
    return !zero_padding_ && power_mean_majorizes(-1, regulariser);
  }

  bool zero_padding_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Harmonic>(
      {.name = "harmonic",
       .summary = "The harmonic mean of the left and right weights. It recovers from the fewest "
                  "measurements, but majorizes only for p ≥ 1.",
       .parameters = {
           {.name = "padding",
            .type = Parameter::Type::text,
            .choices = {"epsilon", "zero"},
            .fallback = "epsilon",
            .help = "In the `sum` form on a matrix that is not square, the smoothed singular value "
                    "of the directions that have none. Kümmerle and Sigl use zero."}}});
}
