// What a step has learned about the rows of a real X: enough to fill in a row that it has not seen.
#pragma once

#include <cmath>
#include <vector>

#include "irls/linalg/matrix.hpp"

namespace irls {

/// A column's values v in the units (bend(v + shift) − centre) / unit, where bend is a root or the
/// logarithm. A constant or empty column has unit 0.
struct ColumnScale {
  /// 1 for none, up to 4, or 0 for the logarithm.
  int root = 1;
  double shift = 0;
  double centre = 0;
  double unit = 1;
  /// What a filled value stays within.
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
};

/// One cluster of rows. Its weight is the inverse of its covariance.
struct Cluster {
  double share = 1;
  RealVector mean;
  RealMatrix weight;
};

struct Mixture {
  /// In the average over mixtures.
  double share = 1;
  std::vector<ColumnScale> scales;
  std::vector<Cluster> clusters;
};

using RowModel = std::vector<Mixture>;

}  // namespace irls
