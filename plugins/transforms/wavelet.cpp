#include "irls/base/parallel.hpp"
#include "irls/kit/planes.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/transform.hpp"

namespace {

using namespace irls;

/// The low-pass filters of Daubechies, "Orthonormal Bases of Compactly Supported Wavelets".
std::vector<double> low_pass(std::string_view family) {
  const double half = std::sqrt(0.5);
  const double root = std::sqrt(3.0);
  if (family == "haar") return {half, half};
  if (family == "db2")
    return {half * (1 + root) / 4, half * (3 + root) / 4, half * (3 - root) / 4,
            half * (1 - root) / 4};
  return {0.2303778133088965,   0.7148465705529157,   0.6308807679298589, -0.027983769416859854,
          -0.18703481171909309, 0.030841381835560764, 0.0328830116668852, -0.010597401785069032};
}

template <Scalar S>
class Wavelet final : public Transform<S>, public HasFourierGram {
 public:
  explicit Wavelet(const Parameters& parameters)
      : low_(low_pass(parameters.text("family"))),
        high_(low_.rbegin(), low_.rend()),
        levels_(parameters.integer("levels")),
        channels_(channels_of(parameters)) {
    for (std::size_t k = 1; k < high_.size(); k += 2) high_[k] = -high_[k];
  }

  Shape output_shape(Shape input) const override {
    plane_of(input, channels_);
    return input;
  }

  FourierGram fourier_gram(Shape /*input*/) const override {
    return {RealMatrix::Ones(1, 1), FourierGram::Match::exact};
  }

 private:
  /// Splits each column into its smooth half and then its details, or joins them. The last sample
  /// of an odd length stays with the smooth half, which keeps the map orthogonal.
  Matrix<S> filter_columns(const Matrix<S>& x, bool joins) const {
    const Index pairs = x.rows() / 2;
    const Index details = x.rows() - pairs;
    Matrix<S> result = Matrix<S>::Zero(x.rows(), x.cols());
    parallel_for(x.cols(), grain_for(30.0 * x.rows()), [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        for (Index n = 0; n < pairs; ++n)
          filter_pair(&x(0, j), &result(0, j), n, pairs, details, joins);
        if (details > pairs) result(joins ? 2 * pairs : pairs, j) = x(joins ? pairs : 2 * pairs, j);
      }
    });
    return result;
  }

  void filter_pair(const S* from, S* to, Index n, Index pairs, Index details, bool joins) const {
    S smooth = joins ? from[n] : S{};
    S detail = joins ? from[details + n] : S{};
    for (Index k = 0, t = 2 * n; k < std::ssize(low_); ++k, t = t + 1 < 2 * pairs ? t + 1 : 0) {
      if (joins) {
        to[t] += low_[k] * smooth + high_[k] * detail;
      } else {
        smooth += low_[k] * from[t];
        detail += high_[k] * from[t];
      }
    }
    if (joins) return;
    to[n] = smooth;
    to[details + n] = detail;
  }

  Matrix<S> cascade(Matrix<S> x, bool joins) const {
    const Shape plane = plane_of({x.rows(), x.cols()}, channels_);
    for (Index step = 0; step < levels_; ++step) {
      const Index shrink = Index{1} << (joins ? levels_ - 1 - step : step);
      for (Index first = 0; first < x.cols(); first += plane.cols) {
        auto smooth =
            x.block(0, first, (plane.rows - 1) / shrink + 1, (plane.cols - 1) / shrink + 1);
        if (smooth.rows() > 1) smooth = filter_columns(smooth, joins);
        if (smooth.cols() > 1) smooth = filter_columns(smooth.transpose(), joins).transpose();
      }
    }
    return x;
  }

  Matrix<S> do_apply(const Matrix<S>& x) const override { return cascade(x, false); }
  Matrix<S> do_adjoint(const Matrix<S>& z, Shape /*input*/) const override {
    return cascade(z, true);
  }

  std::vector<double> low_;
  std::vector<double> high_;
  Index levels_;
  Index channels_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Wavelet>(
      {.name = "wavelet",
       .summary = "Orthogonal wavelet coefficients of a signal or an image of any size, with "
                  "periodic edges. The coarsest are at the top left.",
       .parameters = {{.name = "family",
                       .type = Parameter::Type::text,
                       .choices = {"haar", "db2", "db4"},
                       .fallback = "db4",
                       .help = "Daubechies' wavelet with 1, 2 or 4 vanishing moments."},
                      {.name = "levels",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1).up_to(30),
                       .fallback = 5,
                       .help = "How often the smooth part is split again."},
                      channels_parameter()}});
}
