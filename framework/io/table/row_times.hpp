#pragma once

#include "irls/io/side_columns.hpp"

namespace irls::files {

/// Sets the times of the rows from one column or from several, or else says in `time_doubt` why a
/// column that looks like times was passed over.
void find_row_times(const MatrixFile& file, const std::vector<TextColumn>& texts,
                    SideColumns& side);

}  // namespace irls::files
