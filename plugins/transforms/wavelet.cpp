#include "irls/base/parallel.hpp"
#include "irls/kit/grid.hpp"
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

template <int lanes>
using WaveletLines = Eigen::Array<double, lanes, Eigen::Dynamic>;

template <Scalar S>
class Wavelet final : public Transform<S>, public HasFourierGram {
 public:
  explicit Wavelet(const Parameters& parameters)
      : low_(low_pass(parameters.text("family"))),
        high_(low_.rbegin(), low_.rend()),
        levels_(parameters.integer("levels")),
        choice_(parameters) {
    for (std::size_t k = 1; k < high_.size(); k += 2) high_[k] = -high_[k];
  }

  Shape output_shape(Shape input) const override {
    choice_.grid(input);
    return input;
  }
  Axes output_axes(Shape /*input*/) const override { return choice_.axes(); }

  FourierGram fourier_gram(Shape /*input*/) const override {
    return {RealMatrix::Ones(1, 1), FourierGram::Match::exact};
  }

 private:
  /// Splits some lines, which are the rows of `from`, into their smooth halves and then their
  /// details.
  template <int lanes>
  void split(const WaveletLines<lanes>& from, WaveletLines<lanes>& to) const {
    using Samples = Eigen::Array<double, lanes, 1>;
    const Index pairs = from.cols() / 2;
    const Index details = from.cols() - pairs;
    for (Index n = 0; n < pairs; ++n) {
      Samples smooth = Samples::Zero();
      Samples detail = Samples::Zero();
      for (Index k = 0, t = 2 * n; k < std::ssize(low_); ++k, t = t + 1 < 2 * pairs ? t + 1 : 0) {
        smooth += low_[k] * from.col(t);
        detail += high_[k] * from.col(t);
      }
      to.col(n) = smooth;
      to.col(details + n) = detail;
    }
    // The last sample of an odd length stays with the smooth half, which keeps the map orthogonal.
    if (details > pairs) to.col(pairs) = from.col(2 * pairs);
  }

  template <int lanes>
  void join(const WaveletLines<lanes>& from, WaveletLines<lanes>& to) const {
    using Samples = Eigen::Array<double, lanes, 1>;
    const Index pairs = from.cols() / 2;
    const Index details = from.cols() - pairs;
    for (Index n = 0; n < pairs; ++n) {
      Samples even = Samples::Zero();
      Samples odd = Samples::Zero();
      for (Index k = 0, t = n; k < std::ssize(low_); k += 2, t = (t > 0 ? t : pairs) - 1) {
        even += low_[k] * from.col(t) + high_[k] * from.col(details + t);
        odd += low_[k + 1] * from.col(t) + high_[k + 1] * from.col(details + t);
      }
      to.col(2 * n) = even;
      to.col(2 * n + 1) = odd;
    }
    if (details > pairs) to.col(2 * pairs) = from.col(pairs);
  }

  /// The lines that begin at `starts`, so many at a time. A complex line is two real ones.
  template <int lanes>
  void filter_lines(S* x, const Vector<Index>& starts, Index stride, Index length,
                    bool joins) const {
    constexpr Index parts = is_complex<S> ? 2 : 1;
    const Index count = parts * starts.size();
    parallel_for(
        (count + lanes - 1) / lanes, grain_for(30.0 * lanes * length), [&](Index begin, Index end) {
          WaveletLines<lanes> from(lanes, length);
          WaveletLines<lanes> to(lanes, length);
          for (Index bundle = begin; bundle < end; ++bundle) {
            std::array<double*, lanes> lines{};
            for (Index lane = 0; lane < lanes; ++lane) {
              const Index line = std::min(bundle * lanes + lane, count - 1);
              lines[lane] = reinterpret_cast<double*>(x + starts(line / parts)) + line % parts;
            }
            copy_lines<false>(lines, parts * stride, from);
            joins ? join(from, to) : split(from, to);
            copy_lines<true>(lines, parts * stride, to);
          }
        });
  }

  template <bool back, int lanes>
  static void copy_lines(const auto& lines, Index stride, WaveletLines<lanes>& samples) {
    for (Index k = 0; k < samples.cols(); ++k) {
#pragma GCC unroll 8
      for (Index lane = 0; lane < lanes; ++lane) {
        double& own = lines[lane][k * stride];
        (back ? own : samples(lane, k)) = back ? samples(lane, k) : own;
      }
    }
  }

  /// One level along one axis, in the corner of X that has the lengths `smooth`.
  void filter_axis(Matrix<S>& x, const std::vector<Index>& lengths, std::vector<Index> smooth,
                   Index axis, bool joins) const {
    const Index length = std::exchange(smooth[axis], 1);
    if (length == 1) return;
    const Vector<Index> starts =
        places_in(lengths, smooth, [](Index /*axis*/, Index at) { return at; });
    const Index stride = axis_layout(lengths, axis).inner;
    if (starts.size() < 4) return filter_lines<1>(x.data(), starts, stride, length, joins);
    filter_lines<8>(x.data(), starts, stride, length, joins);
  }

  Matrix<S> cascade(Matrix<S> x, bool joins) const {
    const FilterGrid grid = choice_.grid({x.rows(), x.cols()});
    for (Index step = 0; step < levels_; ++step) {
      const Index shrink = Index{1} << (joins ? levels_ - 1 - step : step);
      std::vector<Index> smooth = grid.lengths;
      for (const Index axis : grid.along) smooth[axis] = (smooth[axis] - 1) / shrink + 1;
      for (const Index axis : grid.along) filter_axis(x, grid.lengths, smooth, axis, joins);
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
  AxisChoice choice_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Wavelet>(
      {.name = "wavelet",
       .summary =
           "Orthogonal wavelet coefficients of a signal, an image or an array of any size, with "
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
                      axes_parameter(),
                      channels_parameter()}});
}
