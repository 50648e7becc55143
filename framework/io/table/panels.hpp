#pragma once

#include "io/table/row_times.hpp"

namespace irls::files {

/// Sets the units and their times, if some columns tell apart the rows that share one of these
/// `times`. Units that the user named need no times: their rows are then in order.
void find_panel(const MatrixFile& file, const std::vector<TextColumn>& texts,
                const std::vector<RowTimes>& times, SideColumns& side);

/// Nothing if it has more levels than that.
std::optional<Category> coded(const TextColumn& column, Index rows, std::size_t most_levels);

}  // namespace irls::files
