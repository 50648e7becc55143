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

/// The model of the first `count` columns alone.
RowModel marginal_of(RowModel model, Index count);

}  // namespace irls
