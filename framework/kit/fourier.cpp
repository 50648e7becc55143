#include "irls/kit/fourier.hpp"

#include <numbers>

#include "kit/half_spectrum.hpp"

namespace irls {
namespace {

void transform_lines(Complex* x, const AxisLayout& axis, bool adjoint) {
  constexpr Index most_together = 4;
  const Index lines = axis.inner * axis.outer;
  const auto plan = FourierPlan::of(axis.length);
  const Index batches = batches_of(lines);
  // Interleaved lines are moved several batches at a time, as those share pages of memory.
  const Index together = std::clamp<Index>(axis.inner / fourier_lanes / 4, 1, most_together);
  const Index room = plan->room() + 1;
  for_each_batch(
      (batches + together - 1) / together, together * room, [&](Index group, ComplexLanes* data) {
        std::array<simd::LineStarts, most_together> starts{};
        const Index count = std::min(together, batches - group * together);
        for (Index n = 0; n < count * fourier_lanes; ++n) {
          starts[n / fourier_lanes][n % fourier_lanes] =
              x + line_start(axis, std::min(group * together * fourier_lanes + n, lines - 1));
        }
        const simd::ComplexLines own{std::span(starts).first(count), axis.length, axis.inner, room,
                                     adjoint ? -1.0 : 1.0};
        simd::pack_lines(own, data);
        for (Index n = 0; n < count; ++n) plan->run(data + n * room);
        simd::unpack_lines(own, data, plan->places().data());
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
  transform_lines(folded.data(), {shape.rows, shape.cols, 1}, adjoint);
  if (adjoint) {
    folded.array() *= turns->array().conjugate();
  } else {
    folded.array() *= turns->array();
  }
  transform_lines(folded.data(), {1, shape.rows, shape.cols}, adjoint);
  return folded.transpose().reshaped();
}

}  // namespace

void fft_along(Matrix<Complex>& x, const AxisLayout& axis, bool adjoint) {
  if (axis.length == 1 || x.size() == 0) return;
  const Index width = axis.inner == 1 ? folded_width({axis.length, axis.outer}) : 1;
  if (width == 1) return transform_lines(x.data(), axis, adjoint);
  for (Index j = 0; j < axis.outer; ++j) {
    auto line = Vector<Complex>::Map(x.data() + j * axis.length, axis.length);
    line = transform_folded(line.reshaped(axis.length / width, width), adjoint);
  }
}

Matrix<Complex> fft_columns(const Matrix<Complex>& x, bool adjoint) {
  Matrix<Complex> result = x;
  fft_along(result, {1, x.rows(), x.cols()}, adjoint);
  return result;
}

Matrix<Complex> fft2(const Matrix<Complex>& x, bool adjoint) {
  Matrix<Complex> result = fft_columns(x, adjoint);
  fft_along(result, {x.rows(), x.cols(), 1}, adjoint);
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
  Vector<Complex> whole;
  std::vector<AxisLayout> axes;
  std::optional<HalfSpectrum> half;
  std::vector<ComplexLanes> gains;

  void keep_half(const Complex* response, double scale) {
    Vector<Complex> turned(half->front > 1 ? half->shape.size() : 0);
    if (half->front > 1) {
      half->turn(response, turned.data(), false);
      response = turned.data();
    }
    gains.resize(half->runs() * half->shape.cols);
    half->for_each_frequency([&](Index element, Index lane, Index row, Index col) {
      const Complex gain = scale / 2 * response[row + col * half->shape.rows];
      gains[element].re[lane] = gain.real();
      gains[element].im[lane] = gain.imag();
    });
  }

  RealMatrix by_halves(const RealMatrix& x) const {
    const auto multiply = [&](Index line, const ComplexLanes* spectrum,
                              std::span<const Index> places, ComplexLanes* out) {
      simd::conjugate_product(spectrum, places, &gains[line * places.size()], out);
    };
    RealMatrix result(x.rows(), x.cols());
    RealVector turned(half->front > 1 ? half->shape.size() : 0);
    for (Index first = 0; first < x.size(); first += half->shape.size()) {
      if (half->front == 1) {
        half->filter(x.data() + first, result.data() + first, multiply);
        continue;
      }
      half->turn(x.data() + first, turned.data(), false);
      half->filter(turned.data(), turned.data(), multiply);
      half->turn(turned.data(), result.data() + first, true);
    }
    return result;
  }
};

template <Scalar S>
FourierFilter<S>::FourierFilter(const Matrix<Complex>& response, std::vector<Index> lengths) {
  if (lengths.empty()) lengths = {response.rows(), response.cols()};
  const std::vector<Index> varying = varying_axes(response, lengths);
  Response kept;
  double scale = 1;
  for (const Index axis : varying)
    scale *= kept.axes.emplace_back(axis_layout(lengths, axis)).length;
  if (!is_complex<S>) kept.half = HalfSpectrum::of(lengths, varying);
  if (kept.half) {
    kept.keep_half(response.data(), 1 / scale);
  } else {
    kept.whole = response.reshaped() / scale;
  }
  response_ = std::make_shared<const Response>(std::move(kept));
}

template <Scalar S>
Matrix<S> FourierFilter<S>::operator()(const Matrix<S>& x) const {
  if constexpr (!is_complex<S>) {
    if (response_->half) return response_->by_halves(x);
  }
  const Vector<Complex>& whole = response_->whole;
  const Index blocks = x.size() / whole.size();
  Matrix<Complex> spectrum = x.template cast<Complex>();
  const auto transform = [&](bool adjoint) {
    for (const auto& [inner, length, outer] : response_->axes)
      fft_along(spectrum, {inner, length, outer * blocks}, adjoint);
  };
  transform(false);
  Matrix<Complex>::Map(spectrum.data(), whole.size(), blocks).array().colwise() *= whole.array();
  transform(true);
  return narrowed<S>(std::move(spectrum));
}

template class FourierFilter<double>;
template class FourierFilter<Complex>;

}  // namespace irls
