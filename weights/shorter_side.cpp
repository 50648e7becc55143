#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

template <Scalar S, Axis Separate>
class OneSided final : public SpectralMean<S> {
  double mean(double left, double right) const override {
    return Separate == Axis::columns ? left : right;
  }
  std::optional<Axis> separable() const override { return Separate; }
  bool majorizes(const Regulariser& /*regulariser*/) const override { return true; }
};

template <Scalar S>
class ShorterSide final : public Weight<S> {
  bool accepts(const Regulariser& regulariser) const override { return left_.accepts(regulariser); }
  bool majorizes(const Regulariser& /*regulariser*/) const override { return true; }

  std::shared_ptr<const Model<S>> build(const Magnitudes<S>& at,
                                        const RealVector& weights) const override {
    return at.shape.rows < at.shape.cols ? left_.build(at, weights) : right_.build(at, weights);
  }

  OneSided<S, Axis::columns> left_;
  OneSided<S, Axis::rows> right_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<ShorterSide>(
      {.name = "shorter-side",
       .summary = "The weight `left` for a wide matrix, and `right` for any other."});
}
