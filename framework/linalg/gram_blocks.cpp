#include "irls/base/parallel.hpp"
#include "irls/linalg/sampled.hpp"
#include "linalg/lapack.hpp"
#include "linalg/simd/kernels.hpp"

namespace irls {
namespace {

Index batches_before(Index line) { return (line + simd::batch - 1) / simd::batch; }

/// The blocks of real lines, in units of one batch.
template <class T>
struct Batches {
  using Number = T;
  static constexpr Index lines_per_unit = simd::batch;

  Index unit_size() const { return shift.size() * (shift.size() + 1) / 2 * simd::batch; }
  void sum(Index first, T* unit) const {
    std::get<simd::SumBatch<T>>(simd::gram_kernels())(
        {lines, shift.size(), records.rows(), records.data(), weights}, first, unit);
  }
  void factorise(T* unit) const {
    std::get<simd::FactoriseBatch<T>>(simd::gram_kernels())(unit, shift.size(), shift.data());
  }

  const Lines& lines;
  const double* weights;
  const Matrix<T>& records;
  const RealVector& shift;
};

/// The blocks of complex lines, one to a unit.
struct ComplexBlocks {
  using Number = Complex;
  static constexpr Index lines_per_unit = 1;

  Index unit_size() const { return shift.size() * shift.size(); }
  auto block(Complex* unit) const { return Matrix<Complex>::Map(unit, shift.size(), shift.size()); }
  void sum(Index line, Complex* unit) const {
    Matrix<Complex> crossing(shift.size(), lines.length(line));
    for (Index i = 0, slot = lines.start[line]; i < crossing.cols(); ++i, ++slot) {
      crossing.col(i) = (weights ? std::sqrt(weights[lines.cell[slot]]) : 1) *
                        records.col(lines.crossing[slot]).head(shift.size());
    }
    block(unit) = times_adjoint(crossing, crossing);
  }
  void factorise(Complex* unit) const {
    auto lower = block(unit);
    lower.diagonal().array() += shift.array() + (1e-9 * lower.trace().real() + 1e-15);
    lapack::potrf<Complex>(lower);
  }

  const Lines& lines;
  const double* weights;
  const Matrix<Complex>& records;
  const RealVector& shift;
};

template <class Blocks>
Index units_before(Index line) {
  return (line + Blocks::lines_per_unit - 1) / Blocks::lines_per_unit;
}

/// Calls body(first unit, end unit) in parallel, on runs that take equally long.
template <class Blocks>
void for_each_run(const Blocks& blocks, const auto& body) {
  blocks.lines.for_each_run(
      (is_complex<typename Blocks::Number> ? 8 : 0.5) * blocks.shift.size() * blocks.shift.size(),
      [&](Index begin, Index end) {
        body(units_before<Blocks>(begin), units_before<Blocks>(end));
      });
}

/// The factors of this process's rows, from blocks that are summed over the team. That is done in
/// rounds, so that no process holds the blocks of all rows.
template <class Blocks, class T = typename Blocks::Number>
Matrix<T> factorise_shared(const Blocks& blocks, const Shard& shard) {
  const Team& team = shard.team();
  const std::vector<Index> rows = shard.starts(Axis::rows);
  const auto units_of = [&](Index p) { return units_before<Blocks>(rows[p + 1] - rows[p]); };
  const Index size = blocks.unit_size();
  constexpr Index bytes_per_message = 1 << 18;
  const Index round = bytes_per_message / sizeof(T) / (size + 1) + 1;

  Matrix<T> factors = Matrix<T>::Zero(size, units_of(team.index()));
  Matrix<T> parts(size, round * team.size());
  // The last process has the most rows.
  for (Index first = 0; first < units_of(team.size() - 1); first += round) {
    std::vector<Index> first_lines;
    std::vector<Index> starts{0};
    for (int p = 0; p < team.size(); ++p) {
      for (Index unit = first; unit < std::min(first + round, units_of(p)); ++unit)
        first_lines.push_back(rows[p] + unit * Blocks::lines_per_unit);
      starts.push_back(size * std::ssize(first_lines));
    }
    parallel_for(std::ssize(first_lines), grain_for(30.0 * size), [&](Index begin, Index end) {
      for (Index n = begin; n < end; ++n) blocks.sum(first_lines[n], parts.data() + n * size);
    });
    team.scatter_add(parts.data(), starts, factors.data() + first * size);
  }
  parallel_for(factors.cols(), grain_for(10.0 * size), [&](Index begin, Index end) {
    for (Index unit = begin; unit < end; ++unit) blocks.factorise(factors.data() + unit * size);
  });
  return factors;
}

/// The factors, with one unit in each column.
template <class Blocks, class T = typename Blocks::Number>
Matrix<T> factorise_all(const Blocks& blocks, const Shard& shard) {
  if (shard.is_shared()) return factorise_shared(blocks, shard);
  Matrix<T> factors(blocks.unit_size(), units_before<Blocks>(blocks.lines.count()));
  for_each_run(blocks, [&](Index begin, Index end) {
    for (Index unit = begin; unit < end; ++unit) {
      blocks.sum(unit * Blocks::lines_per_unit, factors.col(unit).data());
      blocks.factorise(factors.col(unit).data());
    }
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
                          const RealVector& shift, const Shard& shard)
    : order_(shift.size()) {
  if constexpr (is_complex<T>) {
    factors_ = factorise_all(ComplexBlocks{lines, weights, records, shift}, shard);
  } else if constexpr (std::same_as<T, float>) {
    factors_ = factorise_all(Batches<float>{lines, weights, records, shift}, shard);
  } else {
    Matrix<float> rounded = Matrix<float>::Zero(record_size<float>(order_), records.cols());
    rounded.topRows(order_) = records.topRows(order_).template cast<float>();
    factors_ = factorise_all(Batches<float>{lines, weights, rounded, shift}, shard);
  }
}

template <class T>
void GramBlocks<T>::solve(View<T> b, MutableView<T> x) const {
  const Index grain = grain_for(4.0 * order_ * order_ * simd::batch) * simd::batch;
  parallel_for(b.cols(), grain, [&](Index begin, Index end) {
    if constexpr (is_complex<T>) {
      x.middleCols(begin, end - begin) = b.middleCols(begin, end - begin);
      for (Index line = begin; line < end && order_ > 0; ++line) {
        lapack::potrs<T>(Matrix<T>::Map(factors_.col(line).data(), order_, order_),
                         x.block(0, line, order_, 1));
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
  Pass<double> pass{
      .width = order, .given = values.data(), .weights = weights, .u_is_gathered = true};
  (axis == Axis::rows ? pass.v : pass.u) = records.data();
  (axis == Axis::rows ? pass.to_rows : pass.to_columns) = sums.data();
  run_pass(pattern, pass);

  MutableView<double> b = sums;
  const Batches<double> blocks{lines, weights, records, shift};
  for_each_run(blocks, [&](Index begin, Index end) {
    RealVector factors(blocks.unit_size());
    RealMatrix scratch(order, simd::batch);
    for (Index batch = begin; batch < end; ++batch) {
      blocks.sum(batch * simd::batch, factors.data());
      blocks.factorise(factors.data());
      solve_batch<double, double>(factors.data(), batch, b, b, scratch);
    }
  });
  return sums.topRows(order).transpose();
}

template class GramBlocks<float>;
template class GramBlocks<double>;
template class GramBlocks<Complex>;

}  // namespace irls
