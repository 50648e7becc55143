#include "irls/plugin/constraint.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class DiagonalBound final : public EntryConstraint<S> {
 public:
  explicit DiagonalBound(const Parameters& parameters) : bound_(parameters.real("bound")) {}

 private:
  void check(Shape shape) const override { require_square(shape); }

  std::vector<EntryCondition<S>> conditions(Shape shape) const override {
    std::vector<EntryCondition<S>> all(shape.rows);
    for (Index i = 0; i < shape.rows; ++i) all[i] = {i, i, bound_, true};
    return all;
  }

  double bound_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<DiagonalBound>(
      {.name = "diagonal-bound",
       .summary = "No diagonal entry exceeds a bound.",
       .parameters = {{.name = "bound", .help = "The greatest diagonal entry."}}});
}
