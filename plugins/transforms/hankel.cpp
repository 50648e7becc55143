#include "irls/kit/fourier.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/transform.hpp"

namespace {

using namespace irls;

/// The spectra of the columns, padded with zeros to `length`.
template <Scalar S>
Matrix<Complex> padded_spectra(const View<S>& columns, Index length) {
  Matrix<Complex> padded = Matrix<Complex>::Zero(length, columns.cols());
  padded.topRows(columns.rows()) = columns.template cast<Complex>();
  return fft_columns(padded);
}

/// A product with a Hankel matrix is a correlation with its signal.
template <Scalar S>
class HankelProducts final : public ImplicitMatrix<S> {
 public:
  HankelProducts(const Matrix<S>& x, Index window)
      : window_(window),
        shifts_(x.rows() - window + 1),
        spectra_(padded_spectra<S>(x, fast_length(x.rows())) /
                 static_cast<double>(fast_length(x.rows()))) {}

  Matrix<S> times(const Matrix<S>& block) const override {
    Matrix<Complex> sum = Matrix<Complex>::Zero(spectra_.rows(), block.cols());
    for (Index c = 0; c < spectra_.cols(); ++c)
      sum += correlated(c, block.middleRows(c * shifts_, shifts_).conjugate());
    return narrowed<S>(fft_columns(sum, true).topRows(window_));
  }

  Matrix<S> adjoint_times(const Matrix<S>& block) const override {
    Matrix<Complex> result(shifts_ * spectra_.cols(), block.cols());
    for (Index c = 0; c < spectra_.cols(); ++c)
      result.middleRows(c * shifts_, shifts_) =
          fft_columns(correlated(c, block), true).topRows(shifts_).conjugate();
    return narrowed<S>(std::move(result));
  }

 private:
  /// The spectrum of Σ_j x(i + j, c) conj(block(j)), as a function of i.
  Matrix<Complex> correlated(Index c, const Matrix<S>& block) const {
    Matrix<Complex> spectra = padded_spectra<S>(block, spectra_.rows());
    for (auto column : spectra.colwise()) column = column.conjugate().cwiseProduct(spectra_.col(c));
    return spectra;
  }

  Index window_;
  Index shifts_;
  Matrix<Complex> spectra_;
};

template <Scalar S>
class Hankel final : public Transform<S>, public HasImplicitForm<S> {
 public:
  explicit Hankel(const Parameters& parameters)
      : window_(parameters.has("window") ? parameters.integer("window") : 0) {}

  Shape output_shape(Shape input) const override {
    if (input.rows < std::max<Index>(window_, 2)) {
      throw Error("needs at least {} rows for its `window`, and X is {} x {}",
                  std::max<Index>(window_, 2), input.rows, input.cols);
    }
    const Index window = window_ > 0 ? window_ : (input.rows + 1) / 2;
    return {window, (input.rows - window + 1) * input.cols};
  }

  std::unique_ptr<ImplicitMatrix<S>> implicit(const Matrix<S>& x) const override {
    return std::make_unique<HankelProducts<S>>(x, output_shape({x.rows(), x.cols()}).rows);
  }

  Matrix<S> adjoint_of_product(const Matrix<S>& left, const Matrix<S>& right,
                               Shape input) const override {
    const Index length = fast_length(input.rows);
    const Index shifts = right.rows() / input.cols;
    const Matrix<Complex> lefts = padded_spectra<S>(left, length);
    Matrix<Complex> sums = Matrix<Complex>::Zero(length, input.cols);
    for (Index c = 0; c < input.cols; ++c) {
      const Matrix<Complex> rights =
          padded_spectra<S>(Matrix<S>(right.middleRows(c * shifts, shifts).conjugate()), length);
      for (Index k = 0; k < left.cols(); ++k)
        sums.col(c) += lefts.col(k).cwiseProduct(rights.col(k));
    }
    return narrowed<S>(fft_columns(sums, true).topRows(input.rows) / static_cast<double>(length));
  }

  RealMatrix copies(Shape input) const override {
    const Index window = output_shape(input).rows;
    return RealMatrix::NullaryExpr(input.rows, input.cols, [&](Index t, Index) {
      return static_cast<double>(
          std::min({t + 1, input.rows - t, window, input.rows - window + 1}));
    });
  }

 private:
  Matrix<S> do_apply(const Matrix<S>& x) const override {
    const auto [window, cols] = output_shape({x.rows(), x.cols()});
    const Index shifts = cols / x.cols();
    Matrix<S> z(window, cols);
    for (Index j = 0; j < cols; ++j) z.col(j) = x.col(j / shifts).segment(j % shifts, window);
    return z;
  }

  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const override {
    const Index shifts = z.cols() / input.cols;
    Matrix<S> x = Matrix<S>::Zero(input.rows, input.cols);
    for (Index j = 0; j < z.cols(); ++j)
      x.col(j / shifts).segment(j % shifts, z.rows()) += z.col(j);
    return x;
  }

  /// 0 for half the length.
  Index window_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Hankel>(
      {.name = "hankel",
       .summary = "The Hankel matrices H(i, j) = x(i + j) of the columns, side by side. A sum of r "
                  "complex tones has rank r. A large one is never formed.",
       .parameters = {{.name = "window",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1),
                       .optional = true,
                       .help = "The rows of H; by default half those of X."}}});
}
