// What the other rows of a group say of a row, at a cost that is linear in the rows. Tables have
// NaN in their holes.
#pragma once

#include "irls/linalg/matrix.hpp"
#include "job/compound/timeline.hpp"

namespace irls {

/// For each cell, its column's mean plus an effect of each group, which is shrunk as in a model
/// with random intercepts. The cell's own value is left out, and it is NaN if no other is left.
RealMatrix group_means(const RealMatrix& table, std::vector<const Category*> groups);

/// If a column never changes within the levels of a group, each row's level's value there, and else
/// NaN. It is empty if there is no such column.
RealMatrix constants_within(const RealMatrix& table, const SideColumns& side);

/// For each cell of a panel, the line between its unit's nearest other values in time.
RealMatrix interpolated_neighbours(const RealMatrix& table, const SideColumns& side);

/// For each row, the chance of each level, by naive Bayes from the numbers.
RealMatrix level_chances(const RealMatrix& table, const Category& category);

}  // namespace irls
