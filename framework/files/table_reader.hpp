#pragma once

#include "files/column_profile.hpp"
#include "irls/stored_model.hpp"

namespace irls::files {

/// Reads the columns of numbers. If there is a header and there are `wanted` names, it reads the
/// columns of those names, in that order.
MatrixFile read_table(Records records, Profile profile, const ReadOptions& options,
                      const std::vector<std::string>& wanted = {});

/// Whether the first record has most of `names`.
bool is_headed_by(const Records& records, const std::vector<std::string>& names);

/// Whether a query holds new rows rather than a list of cells. Throws if it could be either.
bool is_table_query(const Records& records, const Profile& profile, const StoredModel& model,
                    const ReadOptions& options);

}  // namespace irls::files
