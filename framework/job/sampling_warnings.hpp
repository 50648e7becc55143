#pragma once

#include <optional>
#include <string>
#include <vector>

#include "irls/io/files.hpp"
#include "irls/linalg/matrix.hpp"
#include "irls/linalg/pattern.hpp"

namespace irls {

/// The number of cells in each row and in each column.
struct LineCounts {
  RealVector rows;
  RealVector columns;
};

/// Of a shared pattern, the leader gets the counts of the whole matrix and the others get none.
LineCounts count_lines(const Pattern& pattern);

LineCounts count_lines(const Observations& data);

/// The cells in each slice across axis k, from the counts of the matrix that holds the array.
RealVector count_slices(const LineCounts& counts, const Axes& axes, Index k);

std::vector<std::string> empty_slice_warnings(const LineCounts& counts, const Axes& axes);

/// Reasons why the counted cells cannot determine a matrix, of rank `rank` if that is known.
/// Rows and columns are called by their names in `source`. With `fills_rows`, an empty row is
/// said to get the column means.
std::vector<std::string> sampling_warnings(const LineCounts& counts, std::optional<Index> rank,
                                           const MatrixFile& source, bool fills_rows = true);

}  // namespace irls
