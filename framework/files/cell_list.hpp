#pragma once

#include "files/column_profile.hpp"
#include "files/format.hpp"

namespace irls::files {

/// Whether the first record has most of `names`.
bool is_headed_by(const Records& records, const std::vector<std::string>& names);

/// Whether a query holds new rows rather than a list of cells. Throws if it could be either.
bool is_table_query(const Records& records, const Profile& profile, const StoredModel& model,
                    const ReadOptions& options);

/// Reads records that start with a row and a column, as indices from 1 or as the model's names.
Query read_cell_list(Records records, const StoredModel& model, const ReadOptions& options);

}  // namespace irls::files
