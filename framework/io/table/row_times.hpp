#pragma once

#include "irls/io/side_columns.hpp"

namespace irls::files {

/// A time for each row, which may repeat or be NaN, and the column that they came from.
struct RowTimes {
  std::string name;
  std::vector<double> values;
  bool counts_days = false;
};

/// Sets the times of the rows from one column or from several, or else says in `time_doubt` why a
/// column that looks like times was passed over. Returns all that it tried, for a panel.
std::vector<RowTimes> find_row_times(const MatrixFile& file, const std::vector<TextColumn>& texts,
                                     SideColumns& side);

/// Nothing if it has a hole.
std::optional<std::vector<double>> full_column(const Observations& data, Index col);

}  // namespace irls::files
