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

Index batches_before(Index line) { return (line + simd::batch - 1) / simd::batch; }
Index batch_factor_size(Index order) { return order * (order + 1) / 2 * simd::batch; }

/// Calls body(batch) for the batches of lines in parallel, with a body from make_body() for each
/// run.
void for_each_batch(const Lines& lines, Index order, const auto& make_body) {
  lines.for_each_run(0.5 * order * order, [&](Index begin, Index end) {
    auto body = make_body();
    for (Index batch = batches_before(begin); batch < batches_before(end); ++batch) body(batch);
  });
}

Matrix<float> factorise_batches(const Lines& lines, const double* weights,
                                const Matrix<float>& records, const RealVector& shift) {
  const Index order = shift.size();
  Matrix<float> factors(batch_factor_size(order), batches_before(lines.count()));
  const simd::GramOperands<float> operands{lines,          order,   records.rows(),
                                           records.data(), weights, shift.data()};
  const auto factorise = std::get<simd::FactoriseBatch<float>>(simd::gram_kernels());
  for_each_batch(lines, order, [&] {
    return
        [&](Index batch) { factorise(operands, batch * simd::batch, factors.col(batch).data()); };
  });
  return factors;
}

/// Solves for the records of one batch, which may be the last and short.
template <class F, class T>
void solve_batch(const F* factors, Index batch, const View<T>& b, MutableView<T>& x,
                 Matrix<T>& scratch) {
  const auto solve = std::get<simd::SolveBatch<F, T>>(simd::gram_kernels());
  const Index first = batch * simd::batch;
  const Index count = b.cols() - first;
  if (count >= simd::batch) {
    return solve(factors, scratch.rows(), b.rows(), b.col(first).data(), x.col(first).data(),
                 scratch.data());
  }
  Matrix<T> padded = Matrix<T>::Zero(b.rows(), simd::batch);
  padded.leftCols(count) = b.rightCols(count);
  solve(factors, scratch.rows(), b.rows(), padded.data(), padded.data(), scratch.data());
  x.rightCols(count) = padded.leftCols(count);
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
      for (Index batch = batches_before(begin); batch < batches_before(end); ++batch) {
        solve_batch(factors_.col(batch).data(), batch, b, x, scratch);
      }
    }
  });
}

RealMatrix regress_lines(const Pattern& pattern, Axis axis, const RealVector& values,
                         const double* weights, const RealMatrix& basis, const RealVector& shift) {
  const Index order = shift.size();
  const Lines& lines = pattern.lines(axis);
  const RealMatrix records = to_records<double>(basis);
  RealMatrix sums = RealMatrix::Zero(records.rows(), lines.count());
  Sweep<double> sweep{.width = order, .given = values.data(), .weights = weights};
  (axis == Axis::rows ? sweep.v : sweep.u) = records.data();
  (axis == Axis::rows ? sweep.to_rows : sweep.to_columns) = sums.data();
  run_sweep(pattern, sweep);

  MutableView<double> b = sums;
  const simd::GramOperands<double> operands{lines,          order,   records.rows(),
                                            records.data(), weights, shift.data()};
  const auto factorise = std::get<simd::FactoriseBatch<double>>(simd::gram_kernels());
  for_each_batch(lines, order, [&] {
    return [&, factors = RealVector(batch_factor_size(order)),
            scratch = RealMatrix(order, simd::batch)](Index batch) mutable {
      factorise(operands, batch * simd::batch, factors.data());
      solve_batch<double, double>(factors.data(), batch, b, b, scratch);
    };
  });
  return sums.topRows(order).transpose();
}

template class GramBlocks<float>;
template class GramBlocks<double>;
template class GramBlocks<Complex>;

}  // namespace irls
