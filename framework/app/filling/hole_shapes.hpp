// Choosing cells to hold out. In these matrices, 1 marks a hole or a chosen cell.
#pragma once

#include "irls/base/random.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

/// Gives some rows the holes of other rows, and every column a few more.
Matrix<char> holes_like_rows(const Matrix<char>& holes, Random& random);

/// For rows that are times in order: the real gaps at other times and in other columns. Those that
/// reach an end stay there, and grow in every other `fold`, so that their own column is tested too.
Matrix<char> holes_like_gaps(const Matrix<char>& holes, Index fold, Random& random);

}  // namespace irls
