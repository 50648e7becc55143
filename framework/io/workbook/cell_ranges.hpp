// Ranges of cells, as a sheet names them.
#pragma once

#include <string_view>
#include <vector>

#include "irls/base/core.hpp"

namespace irls::files::xlsx {

/// Counted from 0, with both ends.
struct CellRange {
  Index top = 0;
  Index left = 0;
  Index bottom = 0;
  Index right = 0;

  bool contains(Index row, Index col) const {
    return row >= top && row <= bottom && col >= left && col <= right;
  }
};

/// The cells of its own sheet that a formula names, such as B2, $A$1:C9 or D:D. Those without a $
/// are moved by `shift`, as in a shared formula. A reference into a table by its column names
/// stands for the cells of `row` if it has an @ or "This Row", and otherwise for the whole sheet.
std::vector<CellRange> ranges_in(std::string_view formula, Shape shift = {0, 0}, Index row = 0);

}  // namespace irls::files::xlsx
