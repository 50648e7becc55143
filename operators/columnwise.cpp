#include "irls/kit/operator_parts.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Columnwise final : public LinearOperator<S>, public ActsOnColumns<S> {
 public:
  explicit Columnwise(const Parameters& parameters)
      : Columnwise(parameters, matrix_parameter<S>(parameters, "matrix"),
                   matrix_parameter<S>(parameters, "measurements")) {}

  const Matrix<S>& column_map() const override { return map_; }
  Shape measurement_shape() const override { return {map_.rows(), this->shape().cols}; }
  double flops() const override { return 2.0 * map_.size() * (this->shape().cols + 10); }

 private:
  Columnwise(const Parameters& parameters, Matrix<S> map, const Matrix<S>& y)
      : LinearOperator<S>({map.cols(), y.cols()}, y.reshaped()), map_(std::move(map)) {
    if (y.rows() != map_.rows()) {
      parameters.reject("measurements",
                        fmt::format("{} has {} rows, but 'matrix' has {}",
                                    parameters.text("measurements"), y.rows(), map_.rows()));
    }
  }

  Vector<S> do_apply(const Matrix<S>& x) const override { return times(map_, x).reshaped(); }

  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    return adjoint_times(map_,
                         Eigen::Map<const Matrix<S>>(z.data(), map_.rows(), this->shape().cols));
  }

  Matrix<S> map_;
};

void draw_columnwise(Instance& instance) {
  const InstanceSize size = instance.size();
  instance.set_gaussian("matrix", {size.measurements, size.shape.rows},
                        std::pow(size.measurements, -0.5));
  instance.measure("measurements", {size.measurements, size.shape.cols});
}

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Columnwise>(
      {.name = "columnwise",
       .summary = "A X = Y: joint-sparse recovery and reduced-rank regression.",
       .parameters = {{.name = "matrix",
                       .type = Parameter::Type::array,
                       .help = "A, of shape (m, rows)."},
                      {.name = "measurements",
                       .type = Parameter::Type::array,
                       .help = "Y, of shape (m, cols)."}},
       .random_instances = {.draw = draw_columnwise, .count = RandomInstances::Count::by_column}});
}
