// Columns in comparable units, with their skew taken out.
#pragma once

#include <algorithm>

#include "irls/kit/row_model.hpp"

namespace irls {

/// For the columns of a table with NaN in its holes. With `bends`, each column that is never
/// negative gets the root that makes it most nearly normal, as in Box and Cox, "An Analysis of
/// Transformations". The bounds are the observed range.
IRLS_API std::vector<ColumnScale> column_scales(const RealMatrix& table, bool bends);

/// A series may leave the range that it has had, but not by far, nor turn negative.
inline ColumnScale with_room(ColumnScale scale) {
  const double reach = 2 * (scale.high - scale.low);
  scale.low = scale.low >= 0 ? std::max(scale.low - reach, 0.0) : scale.low - reach;
  scale.high += reach;
  return scale;
}

/// A hole stays NaN, unless the column is constant.
inline double to_scale(const ColumnScale& scale, double value) {
  if (scale.unit == 0) return 0;
  // A new row may lie below all that were seen.
  if (scale.root != 1) value = std::max(value, scale.low / 2 - scale.shift / 2) + scale.shift;
  if (scale.root != 1)
    value = scale.root == 0 ? std::log(value) : std::pow(value, 1.0 / scale.root);
  return (value - scale.centre) / scale.unit;
}

/// The inverse, within the bounds.
inline double from_scale(const ColumnScale& scale, double z) {
  const double bent = scale.centre + scale.unit * z;
  double value = scale.root == 0 ? std::exp(std::min(bent, 300.0)) : bent;
  for (int power = 1; power < scale.root; ++power) value *= std::max(bent, 0.0);
  return std::clamp(value - scale.shift, scale.low, scale.high);
}

/// In the column's own units, of a value z that has this standard deviation.
inline double variance_from_scale(const ColumnScale& scale, double z, double deviation) {
  const double width = from_scale(scale, z + deviation) - from_scale(scale, z - deviation);
  return width * width / 4;
}

}  // namespace irls
