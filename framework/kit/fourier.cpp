#include "irls/kit/fourier.hpp"

#include <numbers>

#include "kit/half_spectrum.hpp"

namespace irls {
namespace {

/// Transforms `lines` lines of x, which start `across` apart and whose elements are `along` apart.
void transform_lines(Matrix<Complex>& x, Index lines, Index across, Index along, bool adjoint) {
  const Index length = x.size() / lines;
  if (length == 1) return;
  const auto plan = FourierPlan::of(length);
  const double sign = adjoint ? -1 : 1;
  for_each_batch(batches_of(lines), plan->room(), [&](Index batch, ComplexLanes* data) {
    const Index count = std::min(fourier_lanes, lines - batch * fourier_lanes);
    Complex* const first = x.data() + batch * fourier_lanes * across;
    if (count < fourier_lanes) std::fill_n(data, length, ComplexLanes{});
    for (Index k = 0; k < length; ++k) {
      for (Index lane = 0; lane < count; ++lane) {
        data[k].re[lane] = first[k * along + lane * across].real();
        data[k].im[lane] = sign * first[k * along + lane * across].imag();
      }
    }
    plan->run(data);
    for (Index k = 0; k < length; ++k) {
      const ComplexLanes& result = data[plan->places()[k]];
      for (Index lane = 0; lane < count; ++lane)
        first[k * along + lane * across] = {result.re[lane], sign * result.im[lane]};
    }
  });
}

/// A few long columns would leave most lanes empty, so each is folded into a matrix of this width.
Index folded_width(Shape shape) {
  if (shape.rows < 512 || (shape.cols >= 4 && shape.rows < 1 << 15)) return 1;
  auto width = static_cast<Index>(std::sqrt(shape.rows));
  while (shape.rows % width != 0) --width;
  return width < 4 ? 1 : width;
}

/// Bailey's four steps: along the rows, a turn of each entry, down the columns, and a
/// transposition.
Vector<Complex> transform_folded(Matrix<Complex> folded, bool adjoint) {
  const Shape shape{folded.rows(), folded.cols()};
  thread_local std::shared_ptr<const Matrix<Complex>> kept;
  if (!kept || Shape{kept->rows(), kept->cols()} != shape) {
    kept = std::make_shared<Matrix<Complex>>(
        Matrix<Complex>::NullaryExpr(shape.rows, shape.cols, [&](Index i, Index j) {
          return std::polar(1.0, -2 * std::numbers::pi * (i * j) / shape.size());
        }));
  }
  const auto turns = kept;
  transform_lines(folded, shape.rows, 1, shape.rows, adjoint);
  if (adjoint) {
    folded.array() *= turns->array().conjugate();
  } else {
    folded.array() *= turns->array();
  }
  transform_lines(folded, shape.cols, shape.rows, 1, adjoint);
  return folded.transpose().reshaped();
}

}  // namespace

Matrix<Complex> fft_columns(const Matrix<Complex>& x, bool adjoint) {
  Matrix<Complex> result = x;
  const Index width = folded_width({x.rows(), x.cols()});
  if (width == 1 && x.size() > 0) transform_lines(result, x.cols(), x.rows(), 1, adjoint);
  for (Index j = 0; width > 1 && j < x.cols(); ++j)
    result.col(j) = transform_folded(x.col(j).reshaped(x.rows() / width, width), adjoint);
  return result;
}

Matrix<Complex> fft2(const Matrix<Complex>& x, bool adjoint) {
  if (x.rows() == 1) return fft_columns(x.transpose(), adjoint).transpose();
  Matrix<Complex> result = fft_columns(x, adjoint);
  transform_lines(result, x.rows(), 1, x.rows(), adjoint);
  return result;
}

Index fast_length(Index length) {
  for (length = std::max<Index>(length, 1);; ++length) {
    Index rest = length;
    for (const Index prime : {2, 3, 5}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return length;
  }
}

/// Scaled for the round trip: either whole, or in the order of a half spectrum.
template <Scalar S>
struct FourierFilter<S>::Response {
  Shape shape;
  Matrix<Complex> whole;
  std::vector<ComplexLanes> half;
};

template <Scalar S>
FourierFilter<S>::FourierFilter(const Matrix<Complex>& response) {
  Response kept{{response.rows(), response.cols()}};
  const auto [rows, cols] = kept.shape;
  if (is_complex<S> || kept.shape.shorter() < fourier_lanes) {
    kept.whole = response / static_cast<double>(response.size());
  } else {
    const double scale = 0.5 / response.size();
    kept.half.resize(batches_of(rows / 2 + 1) * cols);
    for (Index j = 0; j < cols; ++j) {
      for (Index f = 0; f <= rows / 2; ++f) {
        ComplexLanes& lanes = kept.half[f / fourier_lanes * cols + j];
        lanes.re[f % fourier_lanes] = scale * response(f, j).real();
        lanes.im[f % fourier_lanes] = scale * response(f, j).imag();
      }
    }
  }
  response_ = std::make_shared<const Response>(std::move(kept));
}

template <Scalar S>
Matrix<S> FourierFilter<S>::operator()(const Matrix<S>& x) const {
  const Index width = response_->shape.cols;
  Matrix<S> result(x.rows(), x.cols());
  for (Index first = 0; first < x.cols(); first += width) {
    if constexpr (!is_complex<S>) {
      if (!response_->half.empty()) {
        const auto multiply = [&](Index run, const ComplexLanes* spectrum,
                                  std::span<const Index> places, ComplexLanes* out) {
          simd::conjugate_product(spectrum, places, &response_->half[run * width], out);
        };
        filter_real_plane(response_->shape, x.col(first).data(), result.col(first).data(),
                          multiply);
        continue;
      }
    }
    const Matrix<Complex> spectrum = fft2(x.middleCols(first, width).template cast<Complex>());
    result.middleCols(first, width) =
        narrowed<S>(fft2(spectrum.cwiseProduct(response_->whole), true));
  }
  return result;
}

template class FourierFilter<double>;
template class FourierFilter<Complex>;

}  // namespace irls
