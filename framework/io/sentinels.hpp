#pragma once

#include "irls/base/matrix_file.hpp"

namespace irls::files {

/// Warns of values such as −999 that lie far from the rest of their column, and so may mark holes.
void warn_of_sentinels(MatrixFile& file);

}  // namespace irls::files
