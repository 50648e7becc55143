#pragma once

#include "irls/plugin/nonlinear.hpp"

namespace irls {

/// How many points may be wrong. With some, far points count for little. With most, curves through
/// a few random points are judged by how many others they come near.
/// With `leverage`, up to half may be wrong, and those may lie far out in the predictors too.
enum class Outliers { none, some, most, leverage };

inline Outliers outliers_named(std::string_view name) {
  if (name == "none") return Outliers::none;
  if (name == "leverage") return Outliers::leverage;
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
/// The same with more rows for many parameters. If none should be wrong, it also has those whose y
/// stands out most, where a narrow peak would be.
IRLS_API std::vector<Index> rows_for_start(const RealVector& y, Index parameters,
                                           Outliers outliers);

/// Moves each parameter that has no slope to the middle of the gap in which it fits best.
IRLS_API RealVector settle_thresholds(const NonlinearOperator& op, const RealMatrix& predictors,
                                      const RealVector& x, Outliers outliers);

}  // namespace irls
