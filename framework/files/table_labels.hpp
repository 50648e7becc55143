#pragma once

#include <string>
#include <vector>

#include "files/records.hpp"

namespace irls::files {

/// Decides whether a table has a header and row names, where `options` leaves that open. A close
/// call adds a warning that names the flag to settle it.
Layout detect_labels(Records records, const ReadOptions& options,
                     std::vector<std::string>& warnings);

/// Whether the first record is one field shorter than the second, as in a header written by R.
bool lacks_corner(const Records& records);

}  // namespace irls::files
