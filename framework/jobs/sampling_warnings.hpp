#pragma once

#include <optional>
#include <string>
#include <vector>

#include "irls/files.hpp"
#include "irls/pattern.hpp"

namespace irls {

/// Reasons why the cells of `pattern` cannot determine a matrix, of rank `rank` if that is known.
/// Rows and columns are called by their names in `source`.
std::vector<std::string> sampling_warnings(const Pattern& pattern, std::optional<Index> rank,
                                           const MatrixFile& source);

}  // namespace irls
