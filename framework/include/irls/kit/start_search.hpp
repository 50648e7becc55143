#pragma once

#include "irls/plugin/nonlinear.hpp"

namespace irls {

/// How many points may be wrong. With some, far points count for little. With most, curves through
/// a few random points are judged by how many others they come near.
enum class Outliers { none, some, most };

inline Outliers outliers_named(std::string_view name) {
  if (name == "none") return Outliers::none;
  return name == "some" ? Outliers::some : Outliers::most;
}

/// A start for a least-squares fit, within the operator's bounds. Its own start is NaN where a
/// value is sought. The parameters that enter linearly are solved for, and the others are drawn
/// from the scales of the `predictors`, which have a row for each measurement. It takes some
/// thousands of evaluations, so a long table should be thinned first.
/// The result has NaNs if Φ was finite nowhere.
IRLS_API RealVector find_start(const NonlinearOperator& op, const RealMatrix& predictors,
                               Outliers outliers);

/// The rows to keep for that: all of up to 400, and otherwise a fixed sample.
IRLS_API std::vector<Index> rows_for_start(Index count);

}  // namespace irls
