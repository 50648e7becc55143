#include "irls/linalg/dense.hpp"
#include "irls/plugin/constraint.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class SpectralBound final : public Constraint<S>, public BoundsSingularValues {
 public:
  explicit SpectralBound(const Parameters& parameters) : bound_(parameters.real("bound")) {}

 private:
  double bound() const override { return bound_; }

  void project(Matrix<S>& x) const override {
    if (x.norm() <= bound_) return;
    const Svd<S> parts = svd(x);
    x = times_adjoint(Matrix<S>(parts.u * parts.values.cwiseMin(bound_).asDiagonal()), parts.v);
  }

  double bound_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<SpectralBound>(
      {.name = "spectral-bound",
       .summary = "No singular value exceeds a bound.",
       .parameters = {
           {.name = "bound", .range = Range::above(0), .help = "The greatest singular value."}}});
}
