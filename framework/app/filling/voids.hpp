// Holes of an array that lie far from every known cell. In these matrices, 1 marks such a cell.
#pragma once

#include "irls/base/axes.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

/// Those of the holes that lie in a slice with no known cell.
Matrix<char> in_empty_slices(const Matrix<char>& holes, const Matrix<char>& known, AxisLayout axis);

/// Those that lie in a box of holes which is too large to be empty by chance.
Matrix<char> in_blocks(const Matrix<char>& holes, const Axes& axes);

}  // namespace irls
