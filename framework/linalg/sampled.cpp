#include "irls/sampled.hpp"

#include "irls/parallel.hpp"
#include "linalg/lapack.hpp"
#include "linalg/simd_passes.hpp"

namespace irls {
namespace {

/// The rows of [first, second] as the columns of a matrix of T, padded to whole cache lines.
template <class T, class S>
Matrix<T> pack_rows(const View<S>& first, const View<S>& second) {
  constexpr Index per_line = 64 / sizeof(T);
  const Index width = first.cols() + second.cols();
  Matrix<T> packed(std::max<Index>(1, (width + per_line - 1) / per_line) * per_line, first.rows());
  parallel_for(first.rows(), grain_for(8.0 * width), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      T* record = &packed(0, i);
      std::fill_n(record + packed.rows() - per_line, per_line, T{});
      for (Index j = 0; j < first.cols(); ++j) *record++ = static_cast<T>(first(i, j));
      for (Index j = 0; j < second.cols(); ++j) *record++ = static_cast<T>(second(i, j));
    }
  });
  return packed;
}

simd::Rows<double> rows_of(const Records<double>& records) {
  return {records.row(0), records.width(), records.stride()};
}

auto record(const Records<Complex>& records, Index i) {
  return Eigen::Map<const Vector<Complex>>(records.row(i), records.width());
}

}  // namespace

template <Scalar S>
Records<S>::Records(View<S> first, View<S> second)
    : width_(first.cols() + second.cols()), storage_(pack_rows<S, S>(first, second)) {}

template <Scalar S>
Vector<S> sample_product(const Pattern& pattern, const Records<S>& left, const Records<S>& right) {
  const Lines& columns = pattern.lines(Axis::columns);
  Vector<S> values(pattern.size());
  columns.for_each_run(2.0 * left.stride(), [&](Index begin, Index end) {
    if constexpr (is_complex<S>) {
      for (Index col = begin; col < end; ++col) {
        for (Index cell = columns.start[col]; cell < columns.start[col + 1]; ++cell) {
          values(cell) = record(right, col).dot(record(left, columns.crossing[cell]));
        }
      }
    } else {
      simd::sample({columns, begin, end}, rows_of(right), rows_of(left), values.data());
    }
  });
  return values;
}

template <Scalar S>
void add_sparse_product(MutableView<S> out, const Pattern& pattern, Axis axis,
                        const Vector<S>& values, const Records<S>& factor) {
  const Lines& lines = pattern.lines(axis);
  lines.for_each_run(2.0 * factor.stride(), [&](Index begin, Index end) {
    if constexpr (is_complex<S>) {
      for (Index line = begin; line < end; ++line) {
        for (Index slot = lines.start[line]; slot < lines.start[line + 1]; ++slot) {
          const Complex value = values(lines.cell(slot));
          out.row(line) += (axis == Axis::rows ? value : std::conj(value)) *
                           record(factor, lines.crossing[slot]).transpose();
        }
      }
    } else {
      simd::accumulate({lines, begin, end}, values.data(), rows_of(factor),
                       {out.data(), out.outerStride()});
    }
  });
}

template <Scalar S>
GramBlocks<S>::GramBlocks(const Lines& lines, const RealVector& weights, View<S> factor,
                          const RealVector& shift)
    : order_(factor.cols()) {
  const Index weight_step = weights.size() == 1 ? 0 : 1;
  const double flops_per_cell = 2.0 * order_ * order_;
  if constexpr (is_complex<S>) {
    factors_.resize(order_, order_ * lines.count());
    lines.for_each_run(flops_per_cell, [&](Index begin, Index end) {
      for (Index line = begin; line < end; ++line) {
        Matrix<S> rows(lines.length(line), order_);
        for (Index i = 0, slot = lines.start[line]; i < rows.rows(); ++i, ++slot) {
          rows.row(i) =
              std::sqrt(weights(lines.cell(slot) * weight_step)) * factor.row(lines.crossing[slot]);
        }
        Matrix<S> block = adjoint_times(rows, rows);
        block.diagonal().array() += shift.array() + (1e-9 * block.trace().real() + 1e-20);
        lapack::potrf<S>(block);
        factors_.middleCols(line * order_, order_) = block;
      }
    });
  } else {
    const Matrix<float> packed = pack_rows<float, S>(factor, Matrix<S>());
    const auto batches_before = [](Index line) { return (line + simd::batch - 1) / simd::batch; };
    factors_.resize(order_ * (order_ + 1) / 2 * simd::batch, batches_before(lines.count()));
    lines.for_each_run(flops_per_cell / 4, [&](Index begin, Index end) {
      for (Index batch = batches_before(begin); batch < batches_before(end); ++batch) {
        const Index first = batch * simd::batch;
        simd::factorise_batch({lines, first, std::min(first + simd::batch, lines.count())},
                              weights.data(), weight_step, {packed.data(), order_, packed.rows()},
                              shift.data(), factors_.col(batch).data());
      }
    });
  }
}

template <Scalar S>
void GramBlocks<S>::solve(View<S> b, MutableView<S> x) const {
  const Index grain = grain_for(4.0 * order_ * order_ * simd::batch) * simd::batch;
  parallel_for(b.rows(), grain, [&](Index begin, Index end) {
    if constexpr (is_complex<S>) {
      for (Index line = begin; line < end; ++line) {
        Vector<S> column = b.row(line).adjoint();
        lapack::potrs<S>(factors_.middleCols(line * order_, order_), column);
        x.row(line) = column.adjoint();
      }
    } else {
      RealVector scratch(order_ * simd::batch);
      for (Index first = begin; first < end; first += simd::batch) {
        simd::solve_batch(factors_.col(first / simd::batch).data(), order_,
                          std::min(simd::batch, end - first), {b.data() + first, b.outerStride()},
                          {x.data() + first, x.outerStride()}, scratch.data());
      }
    }
  });
}

template class Records<double>;
template class Records<Complex>;
template class GramBlocks<double>;
template class GramBlocks<Complex>;
template Vector<double> sample_product(const Pattern&, const Records<double>&,
                                       const Records<double>&);
template Vector<Complex> sample_product(const Pattern&, const Records<Complex>&,
                                        const Records<Complex>&);
template void add_sparse_product(MutableView<double>, const Pattern&, Axis, const Vector<double>&,
                                 const Records<double>&);
template void add_sparse_product(MutableView<Complex>, const Pattern&, Axis, const Vector<Complex>&,
                                 const Records<Complex>&);

}  // namespace irls
