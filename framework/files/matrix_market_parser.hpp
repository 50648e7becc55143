#pragma once

#include <string_view>

#include "irls/data.hpp"

namespace irls::files {

/// What a NaN in the file stands for.
enum class NanIs { hole, error };

/// The entries of a Matrix Market file, with those that its symmetry implies. Cells may repeat.
Observations parse_market_entries(std::string_view text, NanIs nan);

/// The cells that a coordinate file lists, in its order. The values are left empty.
Observations parse_market_cells(std::string_view text);

}  // namespace irls::files
