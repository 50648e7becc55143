// One Gaussian for the rows of a table with NaN in its holes, as plain as the rows allow.
#pragma once

#include "irls/kit/row_mixture.hpp"

namespace irls {

/// With fewer rows than this for each column, a regression needs a ridge.
constexpr double rows_per_column = 4;

/// By expectation-maximisation, with a weight for each row, and from `start` if there is one.
Mixture fit_gaussian(const RealMatrix& table, const RealVector& weights,
                     const Mixture* start = nullptr);

/// Of each hole given the rest of its row, and unbounded. A known cell has the variance 0.
Moments gaussian_moments(const Mixture& gaussian, const RealMatrix& table);

/// The chance of each level of the category whose columns of 0 and 1 begin at `first`, given the
/// rest of each row. It is linear discriminant analysis, since a regression of those columns would
/// hide the levels that lie between others.
RealMatrix discriminant_chances(const Mixture& gaussian, const RealMatrix& table, Index first,
                                Index levels);

/// The model of the first `count` columns alone.
RowModel marginal_of(RowModel model, Index count);

}  // namespace irls
