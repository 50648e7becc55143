// The vectorised loops behind irls/sampled.hpp, for real scalars. Each works on a run of lines, on
// the calling thread, with the best instruction set that the processor has.
#pragma once

#include "irls/pattern.hpp"

namespace irls::simd {

/// Zero-padded rows, `stride` apart, each starting a cache line.
template <class T>
struct Rows {
  const T* data;
  Index width;
  Index stride;

  const T* operator[](Index row) const { return data + row * stride; }
};

/// A column-major matrix.
template <class T>
struct Columns {
  T* data;
  Index stride;

  T& operator()(Index row, Index col) const { return data[row + col * stride]; }
};

struct Run {
  const Lines& lines;
  Index begin;
  Index end;
};

/// out[slot] = own[line] · crossing[crossing line]
void sample(Run run, Rows<double> own, Rows<double> crossing, double* out);

/// Row `line` of out += Σ values[cell] · factor[crossing line]
void accumulate(Run run, const double* values, Rows<double> factor, Columns<double> out);

/// Gram blocks are factorised and solved this many at a time, one in each vector lane.
inline constexpr Index batch = 16;

/// Writes the Cholesky factors of a run of at most `batch` lines: the lower triangles row by row,
/// interleaved, with reciprocals on the diagonal. `weights` is indexed by cell · weight_step.
void factorise_batch(Run run, const double* weights, Index weight_step, Rows<float> factor,
                     const double* shift, float* out);

/// Solves `count` ≤ batch rows of b with factors from factorise_batch.
void solve_batch(const float* factors, Index order, Index count, Columns<const double> b,
                 Columns<double> x, double* scratch);

}  // namespace irls::simd
