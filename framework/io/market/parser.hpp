#pragma once

#include <functional>
#include <string_view>

#include "io/market/header.hpp"
#include "irls/base/data.hpp"

namespace irls::files {

/// What a NaN in the file stands for.
enum class NanIs { hole, error };

/// The entries of a Matrix Market file, with those that its symmetry implies. Cells may repeat.
Observations parse_market_entries(std::string_view text, NanIs nan);

/// The same with no holes, and with 1 for each cell of a pattern file.
Observations parse_market_operator(std::string_view text);

/// The cells that a coordinate file lists, in its order. The values are left empty.
Observations parse_market_cells(std::string_view text);

/// Adds the entries on some whole lines of a coordinate file, and returns the number of lines that
/// had one. lines_before() is called only to place an error.
Index parse_market_lines(std::string_view text, const MarketHeader& header,
                         const std::function<Index()>& lines_before, Observations& entries);

}  // namespace irls::files
