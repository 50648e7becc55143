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

}  // namespace irls::simd
