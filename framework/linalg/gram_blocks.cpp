#include "irls/parallel.hpp"
#include "irls/sampled.hpp"
#include "linalg/lapack.hpp"
#include "simd/kernels.hpp"

namespace irls {
namespace {

Matrix<Complex> factorise_each(const Lines& lines, const double* weights,
                               const Matrix<Complex>& records, const RealVector& shift) {
  const Index order = shift.size();
  Matrix<Complex> factors(order, order * lines.count());
  lines.for_each_run(8.0 * order * order, [&](Index begin, Index end) {
    for (Index line = begin; line < end; ++line) {
      Matrix<Complex> crossing(order, lines.length(line));
      for (Index i = 0, slot = lines.start[line]; i < crossing.cols(); ++i, ++slot) {
        crossing.col(i) = (weights ? std::sqrt(weights[lines.cell[slot]]) : 1) *
                          records.col(lines.crossing[slot]).head(order);
      }
      Matrix<Complex> block = times_adjoint(crossing, crossing);
      block.diagonal().array() += shift.array() + (1e-9 * block.trace().real() + 1e-15);
      lapack::potrf<Complex>(block);
      factors.middleCols(line * order, order) = block;
    }
  });
  return factors;
}

Matrix<float> factorise_batches(const Lines& lines, const double* weights,
                                const Matrix<float>& records, const RealVector& shift) {
  const Index order = shift.size();
  const auto batches_before = [](Index line) { return (line + simd::batch - 1) / simd::batch; };
  Matrix<float> factors(order * (order + 1) / 2 * simd::batch, batches_before(lines.count()));
  const simd::GramOperands operands{lines,          order,   records.rows(),
                                    records.data(), weights, shift.data()};
  lines.for_each_run(0.5 * order * order, [&](Index begin, Index end) {
    for (Index batch = batches_before(begin); batch < batches_before(end); ++batch) {
      simd::factorise_batch(operands, batch * simd::batch, factors.col(batch).data());
    }
  });
  return factors;
}

}  // namespace

template <class T>
GramBlocks<T>::GramBlocks(const Lines& lines, const double* weights, const Matrix<T>& records,
                          const RealVector& shift)
    : order_(shift.size()) {
  if constexpr (is_complex<T>) {
    factors_ = factorise_each(lines, weights, records, shift);
  } else if constexpr (std::same_as<T, float>) {
    factors_ = factorise_batches(lines, weights, records, shift);
  } else {
    Matrix<float> rounded = Matrix<float>::Zero(record_size<float>(order_), records.cols());
    rounded.topRows(order_) = records.topRows(order_).template cast<float>();
    factors_ = factorise_batches(lines, weights, rounded, shift);
  }
}

template <class T>
void GramBlocks<T>::solve(View<T> b, MutableView<T> x) const {
  const Index grain = grain_for(4.0 * order_ * order_ * simd::batch) * simd::batch;
  parallel_for(b.cols(), grain, [&](Index begin, Index end) {
    if constexpr (is_complex<T>) {
      x.middleCols(begin, end - begin) = b.middleCols(begin, end - begin);
      for (Index line = begin; line < end && order_ > 0; ++line) {
        lapack::potrs<T>(factors_.middleCols(line * order_, order_), x.block(0, line, order_, 1));
      }
    } else {
      Matrix<T> scratch(order_, simd::batch);
      const auto solve_batch = [&](Index first, const T* from, T* to) {
        simd::solve_batch(factors_.col(first / simd::batch).data(), order_, b.rows(), from, to,
                          scratch.data());
      };
      Index first = begin;
      for (; first + simd::batch <= end; first += simd::batch) {
        solve_batch(first, b.col(first).data(), x.col(first).data());
      }
      if (first < end) {
        Matrix<T> padded = Matrix<T>::Zero(b.rows(), simd::batch);
        padded.leftCols(end - first) = b.middleCols(first, end - first);
        solve_batch(first, padded.data(), padded.data());
        x.middleCols(first, end - first) = padded.leftCols(end - first);
      }
    }
  });
}

template class GramBlocks<float>;
template class GramBlocks<double>;
template class GramBlocks<Complex>;

}  // namespace irls
