#include "irls/base/random.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using irls::Index;
using irls::Matrix;
using irls::Vector;

/// y[k] = Σ_j cos(t[k] j) x[j], where x is X stacked column by column: a sum of cosines, sampled at
/// any times t. For a nonlinear map, see irls/plugin/nonlinear.hpp.
template <irls::Scalar S>
class MyOperator final : public irls::LinearOperator<S> {
 public:
  explicit MyOperator(const irls::Parameters& parameters)
      : MyOperator(parameters, irls::matrix_parameter<double>(parameters, "times").reshaped()) {}

 private:
  MyOperator(const irls::Parameters& parameters, const irls::RealVector& times)
      : irls::LinearOperator<S>(
            {parameters.integer("rows"), parameters.integer("cols")},
            irls::vector_parameter<S>(parameters, "measurements", times.size(), "times")),
        times_(times) {}

  Vector<S> do_apply(const Matrix<S>& x) const override {
    Vector<S> y = Vector<S>::Zero(this->size());
    for (Index k = 0; k < y.size(); ++k) {
      for (Index j = 0; j < x.size(); ++j) y(k) += std::cos(times_(k) * j) * x(j);
    }
    return y;
  }

  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    Matrix<S> x = Matrix<S>::Zero(this->shape().rows, this->shape().cols);
    for (Index k = 0; k < z.size(); ++k) {
      for (Index j = 0; j < x.size(); ++j) x(j) += std::cos(times_(k) * j) * z(k);
    }
    return x;
  }

  irls::RealVector times_;
};

/// Sets the parameters for one trial of `irls sweep`.
void draw(irls::Instance& instance) {
  const irls::InstanceSize size = instance.size();
  irls::Array times{.shape = {size.measurements}};
  for (Index k = 0; k < size.measurements; ++k)
    times.values.real.push_back(M_PI * instance.random().uniform());
  instance.set("rows", size.shape.rows);
  instance.set("cols", size.shape.cols);
  instance.set_array("times", times);
  instance.measure("measurements", {size.measurements, 1});
}

}  // namespace

IRLS_PLUGIN(plugins) {
  using Type = irls::Parameter::Type;
  const irls::Range length = irls::Range::at_least(1).up_to(1e6);
  plugins.add<MyOperator>(
      {.name = "my-plugin",
       .summary = "Samples of a sum of cosines.",
       .parameters = {{.name = "rows", .type = Type::integer, .range = length, .help = "Of X."},
                      {.name = "cols",
                       .type = Type::integer,
                       .range = length,
                       .fallback = 1,
                       .help = "Of X."},
                      {.name = "times", .type = Type::array, .help = "The m times t."},
                      irls::measurements_parameter()},
       .random_instances = {.draw = draw}});
}
