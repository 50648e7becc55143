#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

template <Scalar S>
class LinearisedModel final : public Model<S>, public HasLinearisedForm<S> {
 public:
  explicit LinearisedModel(LinearisedForm<S> form) : form_(std::move(form)) {}

  double value(const Matrix<S>& z) const override {
    return svd(z).values.sum() -
           inner<S>(Matrix<S>(form_.u * form_.credits.asDiagonal()), times(z, form_.v));
  }

  const LinearisedForm<S>& linearised_form() const override { return form_; }

 private:
  LinearisedForm<S> form_;
};

template <Scalar S>
class Linearised final : public Weight<S> {
  bool accepts(const Regulariser& regulariser) const override {
    return regulariser.structure() == Structure::singular_values && regulariser.has_kink();
  }

  /// Singular values that are zero have no vectors worth the name, and get no credit.
  std::shared_ptr<const Model<S>> build(const Magnitudes<S>& at,
                                        const RealVector& slopes) const override {
    LinearisedForm<S> form{Matrix<S>(at.shape.rows, 0), Matrix<S>(at.shape.cols, 0)};
    if (slopes.size() > 0) {
      const Index k = (at.values.array() > 1e-8 * at.values(0) && slopes.array() < 1).count();
      form = {at.u.leftCols(k), at.v.leftCols(k), 1 - slopes.head(k).array()};
    }
    return std::make_shared<LinearisedModel<S>>(std::move(form));
  }

  bool majorizes(const Regulariser& /*regulariser*/) const override { return true; }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Linearised>({.name = "linearised",
                           .summary = "The nuclear norm minus the tangent of what the penalty "
                                      "saves on it: a convex model, not a quadratic one."});
}
