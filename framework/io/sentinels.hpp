#pragma once

#include <span>

#include "irls/base/matrix_file.hpp"

namespace irls::files {

/// Warns of values such as −999 that lie far from the rest of their column, and so may mark holes.
void warn_of_sentinels(MatrixFile& file);

/// The same for all the cells of an array as one column. Its holes are NaN.
void warn_of_sentinels(std::span<const double> values, std::vector<std::string>& warnings);

}  // namespace irls::files
