#pragma once

#include "io/format.hpp"
#include "io/table/column_profile.hpp"

namespace irls::files {

/// Whether the first record has most of `names`.
bool is_headed_by(const Records& records, const std::vector<std::string>& names);

/// Whether a query holds new rows rather than a list of cells. Throws if it could be either.
bool is_table_query(const Records& records, const Profile& profile, const QueryTarget& target,
                    const ReadOptions& options);

/// Reads records that start with a row and a column, as indices from 1 or as the model's names.
Query read_cell_list(Records records, const QueryTarget& target, const ReadOptions& options);

}  // namespace irls::files
