// Moving real columns in and out of the lanes of a complex Fourier transform.
#pragma once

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

}  // namespace irls::simd
