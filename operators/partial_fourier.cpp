#include "irls/kit/fourier.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

class PartialFourier final : public LinearOperator<Complex>,
                             public HasConjugateRows,
                             public HasFourierGram {
 public:
  explicit PartialFourier(const Parameters& parameters)
      : PartialFourier(parameters, {parameters.integer("rows"), parameters.integer("cols")}) {}

  double flops() const override { return 60.0 * shape().size() * std::log2(shape().size() + 1); }

  std::vector<Index> conjugate_rows() const override {
    const auto [rows, cols] = shape();
    std::vector<Index> row_at(shape().size(), -1);
    for (Index k = 0; k < size(); ++k) {
      if (std::exchange(row_at[places_[k]], k) >= 0) return {};
    }
    std::vector<Index> conjugates(size());
    for (Index k = 0; k < size(); ++k)
      conjugates[k] =
          row_at[(rows - places_[k] % rows) % rows + (cols - places_[k] / rows) % cols * rows];
    return conjugates;
  }

  FourierGram fourier_gram(Shape input) const override {
    FourierGram gram{RealMatrix::Zero(input.rows, input.cols), FourierGram::Match::exact};
    for (const Index place : places_) gram.response(place) += 1;
    return gram;
  }

 private:
  PartialFourier(const Parameters& parameters, Shape shape)
      : PartialFourier(
            parameters, shape,
            integer_parameter(parameters, "frequencies", -shape.longer(), shape.longer() - 1)) {}

  PartialFourier(const Parameters& parameters, Shape shape, const Matrix<Index>& frequencies)
      : LinearOperator(shape, vector_parameter<Complex>(parameters, "measurements",
                                                        frequencies.rows(), "frequencies")) {
    if (frequencies.cols() != 2 && (frequencies.cols() != 1 || shape.cols != 1)) {
      parameters.reject("frequencies", "must have two columns, or one if cols = 1");
    }
    const auto wrapped = [&](Index k, Index axis, Index length) {
      const Index frequency = axis < frequencies.cols() ? frequencies(k, axis) : 0;
      if (frequency < -length || frequency >= length) {
        parameters.reject("frequencies", fmt::format("row {} has {}, on an axis of length {}",
                                                     k + 1, frequency, length));
      }
      return (frequency + length) % length;
    };
    for (Index k = 0; k < size(); ++k) {
      places_.push_back(wrapped(k, 0, shape.rows) + wrapped(k, 1, shape.cols) * shape.rows);
    }
  }

  Vector<Complex> do_apply(const Matrix<Complex>& x) const override {
    const Matrix<Complex> spectrum = fft2(x);
    Vector<Complex> y(size());
    for (Index k = 0; k < size(); ++k) y(k) = spectrum(places_[k]);
    return y / std::sqrt(x.size());
  }

  Matrix<Complex> do_adjoint(const Vector<Complex>& z) const override {
    Matrix<Complex> spectrum = Matrix<Complex>::Zero(shape().rows, shape().cols);
    for (Index k = 0; k < size(); ++k) spectrum(places_[k]) += z(k) / std::sqrt(spectrum.size());
    return fft2(spectrum, true);
  }

  /// Of each measurement in the spectrum.
  std::vector<Index> places_;
};

void draw_partial_fourier(Instance& instance) {
  const InstanceSize size = instance.size();
  instance.set("rows", size.shape.rows);
  instance.set("cols", size.shape.cols);
  instance.set_distinct_rows("frequencies", {size.shape.rows, size.shape.cols});
  instance.measure("measurements", {size.measurements, 1});
}

}  // namespace

IRLS_PLUGIN(plugins) {
  const Range length = Range::at_least(1).up_to(1e9);
  plugins.add<PartialFourier>(
      {.name = "partial-fourier",
       .summary = "Some coefficients of the unitary Fourier transform, fft2(X, norm='ortho').",
       .parameters = {{.name = "rows",
                       .type = Parameter::Type::integer,
                       .range = length,
                       .help = "The rows of X."},
                      {.name = "cols",
                       .type = Parameter::Type::integer,
                       .range = length,
                       .fallback = 1,
                       .help = "The columns of X."},
                      {.name = "frequencies",
                       .type = Parameter::Type::array,
                       .help = "Indices into the transform, of shape (m, 2), or (m) for a vector. "
                               "They count from 0, and may be negative."},
                      measurements_parameter()},
       .random_instances = {.draw = draw_partial_fourier,
                            .numbers_each = [](Shape) { return 1.0; },
                            .count = RandomInstances::Count::at_most_size}});
}
