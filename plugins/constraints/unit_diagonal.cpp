#include "irls/plugin/constraint.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class UnitDiagonal final : public EntryConstraint<S> {
  void check(Shape shape) const override { require_square(shape); }

  std::vector<EntryCondition<S>> conditions(Shape shape) const override {
    std::vector<EntryCondition<S>> all(shape.rows);
    for (Index i = 0; i < shape.rows; ++i) all[i] = {i, i, 1.0};
    return all;
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<UnitDiagonal>({.name = "unit-diagonal", .summary = "Every diagonal entry is 1."});
}
