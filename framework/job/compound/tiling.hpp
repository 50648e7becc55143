// Boxes of an array, and the cut of an array into them.
#pragma once

#include "irls/base/axes.hpp"
#include "irls/base/data.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

struct Window {
  /// Its first place on each axis.
  std::vector<Index> corner;
  Axes axes;

  Window widened(Index by, const Axes& whole) const;
  /// For each column of the matrix that holds it, the column of the whole.
  std::vector<Index> columns_in(const Axes& whole) const;
};

/// Nearly equal boxes with at most `side` places on each axis, the first axis counting fastest.
std::vector<Window> cut_into_tiles(const Axes& whole, Index side);

/// The cells of a table that are not NaN.
Observations known_cells(const RealMatrix& table);

}  // namespace irls
