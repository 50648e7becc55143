// Lines of a table that are not data. They become notes, which are written back as they were typed.
// Each function says in `warnings` what it found, and leaves the profile up to date.
#pragma once

#include "io/layout.hpp"
#include "io/table/column_profile.hpp"

namespace irls::files {

/// Footnotes that a spreadsheet has padded to the width of the table.
void drop_footnotes(Records& records, Profile& profile, std::vector<std::string>& warnings);

/// Units or further names below the header. They join `names` where those are not distinct.
void drop_lower_headers(Records& records, Profile& profile, std::vector<std::string>& names,
                        std::vector<std::string>& warnings);

/// Totals and averages of the other rows, in a table with a header.
void drop_totals(Records& records, Profile& profile, std::vector<std::string>& warnings);

}  // namespace irls::files
