// Real tables as dense matrices with NaN in their holes.
#pragma once

#include "irls/io/files.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

RealMatrix table_of(const Observations& entries);
RealMatrix table_of(const MatrixSource& matrix);

/// For a panel, how many values each unit has in each column.
RealMatrix counts_by_unit(const MatrixFile& panel);

/// `numbers` with a column of 0 and 1 for each level of each category.
RealMatrix with_levels(const RealMatrix& numbers, const std::vector<Category>& categories);

/// Which categories have no more than `most` levels together, if the smallest are taken first.
std::vector<bool> fewest_levels(const std::vector<Category>& categories, Index most);

/// The categories with the likeliest level in each hole. `chances` has a column for each level.
std::vector<Category> likeliest(std::vector<Category> categories, const RealMatrix& chances);

}  // namespace irls
