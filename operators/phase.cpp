#include "irls/kit/operator_parts.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

class Phase final : public NonlinearOperator {
 public:
  explicit Phase(const Parameters& parameters)
      : Phase(parameters, matrix_parameter<double>(parameters, "matrix")) {}

 private:
  Phase(const Parameters& parameters, RealMatrix probes)
      : NonlinearOperator(parameters.has("start")
                              ? start_from(parameters, probes.cols())
                              : spectral_start(probes, intensities(parameters, probes)),
                          intensities(parameters, probes)),
        probes_(std::move(probes)) {}

  static RealVector intensities(const Parameters& parameters, const RealMatrix& probes) {
    return vector_parameter<double>(parameters, "measurements", probes.rows(), "matrix");
  }

  /// Φ has no slope at 0. The leading eigenvector of Σ y a a* points roughly along x.
  static RealVector spectral_start(const RealMatrix& probes, const RealVector& y) {
    const RealVector direction =
        svd<double>(y.cwiseMax(0).cwiseSqrt().asDiagonal() * probes).v.col(0);
    return direction *
           std::sqrt(y.cwiseMax(0).sum() * probes.cols() / std::max(probes.squaredNorm(), 1e-300));
  }

  RealVector do_apply(const RealMatrix& x) const override { return times(probes_, x).cwiseAbs2(); }

  RealMatrix do_jacobian(const RealVector& x) const override {
    return RealVector(2 * times(probes_, x)).asDiagonal() * probes_;
  }

  RealMatrix probes_;
};

void draw_phase(Instance& instance) {
  const InstanceSize size = instance.size();
  instance.set_gaussian("matrix", {size.measurements, size.shape.rows}, 1);
  instance.measure("measurements", {size.measurements, 1});
}

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Phase>({.name = "phase",
                      .summary = "Real phase retrieval: y[k] = (A[k] @ x)². The sign of x is lost.",
                      .parameters = {{.name = "matrix",
                                      .type = Parameter::Type::array,
                                      .help = "A, of shape (m, n)."},
                                     measurements_parameter(),
                                     {.name = "start",
                                      .type = Parameter::Type::array,
                                      .optional = true,
                                      .help = "The starting x; by default a spectral estimate."}},
                      .random_instances = {
                          .draw = draw_phase, .refusal = unless_real_vector, .loses_sign = true}});
}
