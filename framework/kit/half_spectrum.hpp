// What the Fourier and the cosine filter share.
#pragma once

#include "irls/base/parallel.hpp"
#include "kit/fourier_plan.hpp"
#include "linalg/simd/column_pairs.hpp"

namespace irls {

using simd::ComplexLanes;
using simd::fourier_lanes;

inline Index batches_of(Index lines) { return (lines + fourier_lanes - 1) / fourier_lanes; }

/// Calls body(batch, scratch) for each batch, with `room` elements of scratch.
void for_each_batch(Index batches, Index room, const auto& body) {
  parallel_for(batches, grain_for(1000.0 * room), [&](Index begin, Index end) {
    thread_local std::vector<ComplexLanes> scratch;
    if (std::ssize(scratch) < room) scratch.resize(room);
    for (Index batch = begin; batch < end; ++batch) body(batch, scratch.data());
  });
}

/// One plane of a real X, which `result` may overwrite. Two columns share a complex transform, and
/// only half the spectrum is kept, in runs of rows that fill the lanes.
///
/// change(run, spectrum, places, out) finds frequency k of a run at spectrum[places[k]], and sets
/// out[k] to the conjugate of what that becomes, times 1 / (2 · the plane's size).
void filter_real_plane(Shape shape, const double* x, double* result, const auto& change) {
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
    change(run, work, across->places(), data);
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

}  // namespace irls
