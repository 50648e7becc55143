#pragma once

#include "irls/base/data.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

/// The matrix left* · right: one column of each for each row and each column of the data.
struct Slopes {
  RealMatrix left;
  RealMatrix right;
  /// The effective number of slopes, if their ridges were learned.
  double freedom = 0;
};

/// Which cells were rated says much about taste. The leading singular vectors of the pattern give
/// each row and column `rank` features. Each row then gets a ridge regression of `residual` on the
/// features of its columns, and each column on those of its rows.
Slopes fit_implicit_slopes(const Observations& data, const std::vector<double>& residual,
                           Index rank, double ridge, bool learn_ridge);

}  // namespace irls
