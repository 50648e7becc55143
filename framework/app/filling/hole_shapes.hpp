// Choosing cells to hold out. In these matrices, 1 marks a hole or a chosen cell.
#pragma once

#include "irls/base/axes.hpp"
#include "irls/base/random.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

/// Gives some rows the holes of other rows, and every column a few more.
Matrix<char> holes_like_rows(const Matrix<char>& holes, Random& random);

/// For rows that are times in order: the real gaps at other times and in other columns. Those that
/// reach an end stay there, and grow in every other `fold`, so that their own column is tested too.
Matrix<char> holes_like_gaps(const Matrix<char>& holes, Index fold, Random& random);

/// For the rows of a panel, whose units begin at `starts` and are in the order of time: each unit
/// gets the holes of another, first at the same times and then at others.
Matrix<char> holes_like_units(const Matrix<char>& holes, const std::vector<Index>& starts,
                              Random& random);

/// About a tenth of an array's `known` cells: moved copies of its holes, in boxes that keep their
/// runs along each axis.
Matrix<char> holes_like_runs(const Matrix<char>& holes, const Matrix<char>& known, const Axes& axes,
                             Random& random);

}  // namespace irls
