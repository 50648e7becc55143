// Moving real columns and complex lines in and out of the lanes of a complex Fourier transform.
#pragma once

#include <array>
#include <span>

#include "linalg/simd/butterflies.hpp"

namespace irls::simd {

/// Lane n holds column n as its real part, and column n + 8 as its imaginary part.
struct ColumnPairs {
  /// `count` columns of `rows` numbers each, at most two for each lane.
  Index rows;
  Index count;
  /// Where the transform leaves each frequency.
  const Index* places;
  /// The half spectrum has, for each run of frequencies that fills the lanes, an element for each
  /// column. The runs are this far apart, and have room for the columns of every lane.
  Index run_stride;
};

/// With a transform between them, these give twice the half spectrum.
void pack_columns(const ColumnPairs& pairs, const double* columns, ComplexLanes* data);
void split_spectra(const ColumnPairs& pairs, const ComplexLanes* data, ComplexLanes* spectrum);
/// The way back, from the conjugate of the half spectrum.
void join_spectra(const ColumnPairs& pairs, const ComplexLanes* spectrum, ComplexLanes* data);
void unpack_columns(const ColumnPairs& pairs, const ComplexLanes* data, double* columns);

/// A complex line for each lane. One line may fill several.
using LineStarts = std::array<Complex*, fourier_lanes>;

struct ComplexLines {
  std::span<const LineStarts> batches;
  Index length;
  /// How far apart the elements of a line are, and the batches in the lanes.
  Index stride;
  Index room;
  /// −1 conjugates them on the way.
  double sign;
};

void pack_lines(const ComplexLines& lines, ComplexLanes* data);
/// Element k comes from data[places[k]].
void unpack_lines(const ComplexLines& lines, const ComplexLanes* data, const Index* places);

}  // namespace irls::simd
