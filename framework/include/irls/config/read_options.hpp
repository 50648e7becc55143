// The [read] table of a config.
#pragma once

#include <vector>

#include "irls/io/files.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls {

/// One optional parameter for each member of ReadOptions.
IRLS_API const std::vector<Parameter>& read_parameters();

/// The options in a table, which must follow read_parameters().
IRLS_API ReadOptions read_options(const Value& table);

}  // namespace irls
