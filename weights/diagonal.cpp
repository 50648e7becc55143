#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Diagonal final : public Weight<S> {
  bool accepts(const Regulariser& regulariser) const override {
    return regulariser.structure() != Structure::singular_values && !regulariser.has_kink();
  }

  std::shared_ptr<const Model<S>> build(const Magnitudes<S>& at,
                                        const RealVector& weights) const override {
    return diagonal_model<S>({at.structure, weights});
  }

  bool majorizes(const Regulariser& /*regulariser*/) const override { return true; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Diagonal>(
      {.name = "diagonal", .summary = "One weight for each row, column or entry."});
}
