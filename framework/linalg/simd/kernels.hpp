// The vectorised loops behind irls/linalg/sampled.hpp, for T = float or double. Each runs on the
// calling thread, with the best instruction set that the processor has.
#pragma once

#include <span>
#include <tuple>

#include "irls/linalg/pattern.hpp"

namespace irls::simd {

/// A Pass, without Eigen. `stride` is the size of a record.
template <class T>
struct Operands {
  Index width;
  Index stride;
  const std::int32_t* row_of_cell;
  const T* u;
  const T* v;
  const T* a;
  const T* b;
  const double* given;
  double given_scale;
  double* store;
  const double* weights;
  T* to_rows;
  T* to_columns;
};

void pass(std::span<const Segment> tile, const Operands<float>& operands);
void pass(std::span<const Segment> tile, const Operands<double>& operands);

/// Gram blocks are factorised and solved this many at a time, one in each vector lane.
inline constexpr Index batch = 16;

template <class T>
struct GramOperands {
  const Lines& lines;
  Index order;
  Index stride;
  const T* records;
  const double* weights;
};

/// Writes the blocks of the batch of lines from `first`, without the shift: the lower triangles row
/// by row, interleaved.
template <class T>
using SumBatch = void (*)(const GramOperands<T>& operands, Index first, T* blocks);

/// Replaces the blocks of a batch by their Cholesky factors, with reciprocals on the diagonal.
template <class T>
using FactoriseBatch = void (*)(T* blocks, Index order, const double* shift);

/// Solves with the factors of a batch, for `batch` records of `stride` numbers each. `scratch` is
/// aligned, with room for order · batch numbers.
template <class F, class T>
using SolveBatch = void (*)(const F* factors, Index order, Index stride, const T* b, T* x,
                            T* scratch);

using GramKernels =
    std::tuple<SumBatch<float>, SumBatch<double>, FactoriseBatch<float>, FactoriseBatch<double>,
               SolveBatch<float, float>, SolveBatch<float, double>, SolveBatch<double, double>>;

const GramKernels& gram_kernels();

/// One batch of the update that irls/linalg/line_update.hpp defines.
template <class T>
struct UpdateOperands {
  const Lines& lines;
  /// For each slot, or for each cell if `by_cell`. They are multiplied by `scale`.
  const double* values;
  bool by_cell;
  double scale;
  Index order;
  Index stride;
  const T* basis;
  /// Records like those of the basis, or null.
  const T* basis_variances;
  const double* ridge;
  double relaxation;
  /// These have a row for each line, and lie column by column. The second may be null.
  double* coefficients;
  double* variances;
  /// For each slot, what multiplies its value and its record. It may be null.
  const double* factors = nullptr;
};

/// Sums over the lines of a batch, as LineSums has them.
struct UpdateSums {
  /// Σ (scale · value)², less the misfit.
  double explained = 0;
  double move = 0;
  double freedom = 0;
  double undetermined = 0;
};

/// The most slots of a line that are summed at once.
inline constexpr Index longest_run = 128;

/// How many numbers of aligned scratch space update_batch() needs.
constexpr Index update_scratch(Index order, Index stride) {
  return ((order + 3) * stride + order * (order + 1) / 2 + 5 * order + 2) * batch +
         longest_run * stride;
}

/// Updates the batch of lines from `first`.
UpdateSums update_batch(const UpdateOperands<float>& operands, Index first, float* scratch);
UpdateSums update_batch(const UpdateOperands<double>& operands, Index first, double* scratch);

}  // namespace irls::simd
