#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// y[k] = sum(conj(roll(window, k)) * X), with X and the window stacked column by column.
template <Scalar S>
class SlidingWindow final : public LinearOperator<S> {
 public:
  explicit SlidingWindow(const Parameters& parameters)
      : SlidingWindow(matrix_parameter<S>(parameters, "window"),
                      matrix_parameter<S>(parameters, "measurements")) {}

 private:
  SlidingWindow(const Matrix<S>& window, const Matrix<S>& y)
      : LinearOperator<S>({window.rows(), window.cols()}, y.reshaped()), window_(window) {}

  Vector<S> do_apply(const Matrix<S>& x) const override {
    Vector<S> y = Vector<S>::Zero(this->size());
    for (Index k = 0; k < y.size(); ++k) {
      for (Index n = 0; n < x.size(); ++n)
        y(k) += Eigen::numext::conj(window_(n)) * x((n + k) % x.size());
    }
    return y;
  }

  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    Matrix<S> x = Matrix<S>::Zero(window_.rows(), window_.cols());
    for (Index k = 0; k < z.size(); ++k) {
      for (Index n = 0; n < x.size(); ++n) x((n + k) % x.size()) += window_(n) * z(k);
    }
    return x;
  }

  Matrix<S> window_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<SlidingWindow>(
      {.name = "sliding-window",
       .summary = "Correlations with a window that slides through the matrix.",
       .parameters = {
           {.name = "window", .type = Parameter::Type::array, .help = "Of the unknown's shape."},
           measurements_parameter()}});
}
