#include "irls/kit/fourier.hpp"

#include <numbers>

#include "irls/base/parallel.hpp"
#include "kit/fourier_plan.hpp"

namespace irls {
namespace {

using simd::ComplexLanes;
using simd::fourier_lanes;

Index batches_of(Index lines) { return (lines + fourier_lanes - 1) / fourier_lanes; }

/// Calls body(batch, scratch) for each batch, with `room` elements of scratch.
void for_each_batch(Index batches, Index room, const auto& body) {
  parallel_for(batches, grain_for(1000.0 * room), [&](Index begin, Index end) {
    thread_local std::vector<ComplexLanes> scratch;
    if (std::ssize(scratch) < room) scratch.resize(room);
    for (Index batch = begin; batch < end; ++batch) body(batch, scratch.data());
  });
}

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

/// One plane of a real X. Two columns share a complex transform, and only half the spectrum is
/// kept.
class RealPlane {
 public:
  RealPlane(Shape shape, const std::vector<ComplexLanes>& response)
      : shape_(shape),
        half_(shape.rows / 2 + 1),
        response_(response),
        down_(FourierPlan::of(shape.rows)),
        across_(FourierPlan::of(shape.cols)),
        spectrum_(std::make_unique_for_overwrite<ComplexLanes[]>(response.size())) {}

  void filter(const double* x, double* result) const {
    const Index pairs = batches_of((shape_.cols + 1) / 2);
    for_each_batch(pairs, down_->room(),
                   [&](Index batch, ComplexLanes* data) { forward(x, batch, data); });
    for_each_batch(batches_of(half_), 2 * across_->room(),
                   [&](Index batch, ComplexLanes* data) { multiply(batch, data); });
    for_each_batch(pairs, down_->room(),
                   [&](Index batch, ComplexLanes* data) { backward(result, batch, data); });
  }

 private:
  /// The columns in one lane. Past the end, the last column is repeated.
  std::pair<Index, Index> columns_of(Index batch, Index lane) const {
    const Index first = 2 * (batch * fourier_lanes + lane);
    return {std::min(first, shape_.cols - 1), std::min(first + 1, shape_.cols - 1)};
  }

  void forward(const double* x, Index batch, ComplexLanes* data) const {
    const Index rows = shape_.rows;
    const Index* const places = down_->places().data();
    for (Index lane = 0; lane < fourier_lanes; ++lane) {
      const auto [a, b] = columns_of(batch, lane);
      for (Index k = 0; k < rows; ++k) {
        data[k].re[lane] = x[k + a * rows];
        data[k].im[lane] = x[k + b * rows];
      }
    }
    down_->run(data);
    for (Index f = 0; f < batches_of(half_) * fourier_lanes; ++f) {
      const ComplexLanes& up = data[places[std::min(f, half_ - 1)]];
      const ComplexLanes& mirror = data[places[f > 0 && f < half_ ? rows - f : 0]];
      ComplexLanes* const out = &spectrum_[f / fourier_lanes * shape_.cols];
      const Index slot = f % fourier_lanes;
      for (Index lane = 0; lane < fourier_lanes; ++lane) {
        const auto [a, b] = columns_of(batch, lane);
        out[a].re[slot] = up.re[lane] + mirror.re[lane];
        out[a].im[slot] = up.im[lane] - mirror.im[lane];
        out[b].re[slot] = up.im[lane] + mirror.im[lane];
        out[b].im[slot] = mirror.re[lane] - up.re[lane];
      }
    }
  }

  /// It leaves the conjugate of the filtered lines.
  void multiply(Index batch, ComplexLanes* data) const {
    ComplexLanes* const line = &spectrum_[batch * shape_.cols];
    ComplexLanes* const spare = data + across_->room();
    std::copy_n(line, shape_.cols, data);
    across_->run(data);
    simd::conjugate_product(data, across_->places(), &response_[batch * shape_.cols], spare);
    across_->run(spare);
    for (Index j = 0; j < shape_.cols; ++j) line[j] = spare[across_->places()[j]];
  }

  void backward(double* result, Index batch, ComplexLanes* data) const {
    const Index rows = shape_.rows;
    const Index* const places = down_->places().data();
    for (Index f = 0; f < half_; ++f) {
      const ComplexLanes* const in = &spectrum_[f / fourier_lanes * shape_.cols];
      const Index slot = f % fourier_lanes;
      ComplexLanes& mirror = data[f > 0 ? rows - f : 0];
      for (Index lane = 0; lane < fourier_lanes; ++lane) {
        const auto [a, b] = columns_of(batch, lane);
        mirror.re[lane] = in[a].re[slot] + in[b].im[slot];
        mirror.im[lane] = in[b].re[slot] - in[a].im[slot];
        data[f].re[lane] = in[a].re[slot] - in[b].im[slot];
        data[f].im[lane] = in[a].im[slot] + in[b].re[slot];
      }
    }
    down_->run(data);
    for (Index lane = 0; lane < fourier_lanes; ++lane) {
      const auto [a, b] = columns_of(batch, lane);
      for (Index k = 0; k < rows; ++k) {
        result[k + a * rows] = data[places[k]].re[lane];
        result[k + b * rows] = data[places[k]].im[lane];
      }
    }
  }

  Shape shape_;
  Index half_;
  const std::vector<ComplexLanes>& response_;
  std::shared_ptr<const FourierPlan> down_;
  std::shared_ptr<const FourierPlan> across_;
  /// For each batch of frequencies down the columns, an element for each column.
  std::unique_ptr<ComplexLanes[]> spectrum_;
};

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

/// Scaled for the round trip: either whole, or in the order of RealPlane's spectrum.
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
        RealPlane(response_->shape, response_->half)
            .filter(x.col(first).data(), result.col(first).data());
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
