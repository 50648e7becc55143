#pragma once

#include "io/table/column_profile.hpp"
#include "irls/io/files.hpp"

namespace irls::files {

/// Reads the columns of numbers. If there is a header and there are `wanted` names, it reads the
/// columns of those names, in that order.
MatrixFile read_table(Records records, Profile profile, const ReadOptions& options,
                      const std::vector<std::string>& wanted = {});

}  // namespace irls::files
