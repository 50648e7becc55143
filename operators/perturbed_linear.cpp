#include "irls/kit/operator_parts.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// Equation 3.28 of Sigl's thesis, with f(t) = t as in its experiments.
class PerturbedLinear final : public NonlinearOperator {
 public:
  explicit PerturbedLinear(const Parameters& parameters)
      : PerturbedLinear(parameters, matrix_parameter<double>(parameters, "matrix")) {}

 private:
  PerturbedLinear(const Parameters& parameters, RealMatrix linear)
      : NonlinearOperator(
            start_from(parameters, linear.cols()),
            vector_parameter<double>(parameters, "measurements", linear.rows(), "matrix")),
        linear_(std::move(linear)),
        perturbation_(parameters.real("rho") *
                      matrix_parameter<double>(parameters, "perturbation")),
        reference_(vector_parameter<double>(parameters, "reference", linear_.cols(), "matrix")) {
    if (perturbation_.rows() != linear_.rows() || perturbation_.cols() != linear_.cols()) {
      parameters.reject("perturbation", fmt::format("must be {} x {}, like 'matrix'",
                                                    linear_.rows(), linear_.cols()));
    }
  }

  RealVector do_apply(const RealMatrix& x) const override {
    return times(linear_, x) + (x - reference_).squaredNorm() * times(perturbation_, x);
  }

  RealMatrix do_jacobian(const RealVector& x) const override {
    const RealVector offset = x - reference_;
    return linear_ + offset.squaredNorm() * perturbation_ +
           2 * times_adjoint(times(perturbation_, x), offset);
  }

  RealMatrix linear_;
  /// ρ B
  RealMatrix perturbation_;
  RealVector reference_;
};

void draw_perturbed_linear(Instance& instance) {
  const InstanceSize size = instance.size();
  instance.set_gaussian("matrix", {size.measurements, size.shape.rows},
                        std::pow(size.measurements, -0.5));
  instance.set_array("perturbation", {{size.measurements, size.shape.rows},
                                      {std::vector(size.measurements * size.shape.rows, 1.0)}});
  instance.set_array("reference", instance.truth());
  instance.set("rho", instance.problem()["rho"]);
  instance.measure("measurements", {size.measurements, 1});
}

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<PerturbedLinear>(
      {.name = "perturbed-linear",
       .summary = "A linear map with a smooth perturbation: y = A x + rho ‖x − reference‖² B x.",
       .parameters =
           {{.name = "matrix", .type = Parameter::Type::array, .help = "A, of shape (m, n)."},
            {.name = "perturbation", .type = Parameter::Type::array, .help = "B, of shape (m, n)."},
            {.name = "reference",
             .type = Parameter::Type::array,
             .help = "The x at which the perturbation vanishes."},
            {.name = "rho", .help = "The size of the perturbation."},
            measurements_parameter(),
            start_parameter()},
       .random_instances = {.draw = draw_perturbed_linear, .refusal = unless_real_vector}});
}
