#pragma once

#include "io/layout.hpp"
#include "io/table/column_profile.hpp"

namespace irls::files {

/// Decides whether a table has a header and row names, unless `options` says. A close call adds a
/// warning.
Table detect_labels(Records records, const Profile& profile, const ReadOptions& options,
                    std::vector<std::string>& warnings);

}  // namespace irls::files
