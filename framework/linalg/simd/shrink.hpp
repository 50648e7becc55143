// The inner pass of ADMM on a sum of the norms of rows.
#pragma once

#include "irls/base/core.hpp"

namespace irls::simd {

/// With v = sum + inflow · image, and e the part of each row of v within the length `cut`, it sets
///
///     sum ← v − relaxation · (v − e),   image ← kept · image − v + 2 e.
struct RowReflection {
  double* image;
  double* sum;
  /// The columns are `stride` apart.
  Index rows;
  Index cols;
  Index stride;
  double cut;
  double inflow;
  double relaxation;
  double kept;
};

void reflect_rows(const RowReflection& pass);

}  // namespace irls::simd
