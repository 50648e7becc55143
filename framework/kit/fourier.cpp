#include "irls/kit/fourier.hpp"

#include <numbers>

#include "irls/base/parallel.hpp"
#include "kit/fourier_plan.hpp"
#include "linalg/simd/column_pairs.hpp"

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
void filter_real_plane(Shape shape, const std::vector<ComplexLanes>& response, const double* x,
                       double* result) {
  constexpr Index width = 2 * fourier_lanes;
  const auto down = FourierPlan::of(shape.rows);
  const auto across = FourierPlan::of(shape.cols);
  const Index batches = (shape.cols + width - 1) / width;
  const Index runs = batches_of(shape.rows / 2 + 1);
  // One more element keeps the runs out of each other's cache sets.
  const Index stride = batches * width + 1;
  const auto spectrum = std::make_unique_for_overwrite<ComplexLanes[]>(runs * stride);
  const auto pairs_of = [&](Index batch) {
    return simd::ColumnPairs{shape.rows, std::min(width, shape.cols - batch * width),
                             down->places().data(), stride};
  };
  for_each_batch(batches, down->room(), [&](Index batch, ComplexLanes* data) {
    simd::pack_columns(pairs_of(batch), x + batch * width * shape.rows, data);
    down->run(data);
    simd::split_spectra(pairs_of(batch), data, &spectrum[batch * width]);
  });
  for_each_batch(runs, 2 * across->room(), [&](Index run, ComplexLanes* data) {
    ComplexLanes* const line = &spectrum[run * stride];
    ComplexLanes* const work = across->room() == shape.cols ? line : data + across->room();
    if (work != line) std::copy_n(line, shape.cols, work);
    across->run(work);
    simd::conjugate_product(work, across->places(), &response[run * shape.cols], data);
    across->run(data);
    for (Index j = 0; j < shape.cols; ++j) line[j] = data[across->places()[j]];
    std::fill(line + shape.cols, line + stride, line[shape.cols - 1]);
  });
  for_each_batch(batches, down->room(), [&](Index batch, ComplexLanes* data) {
    simd::join_spectra(pairs_of(batch), &spectrum[batch * width], data);
    down->run(data);
    simd::unpack_columns(pairs_of(batch), data, result + batch * width * shape.rows);
  });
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
        filter_real_plane(response_->shape, response_->half, x.col(first).data(),
                          result.col(first).data());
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
