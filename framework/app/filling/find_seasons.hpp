#pragma once

#include "job/compound/timeline.hpp"

namespace irls {

struct Seasons {
  /// In steps of the grid of times, ascending.
  std::vector<Index> periods;
  /// Whether some series rests at some phases of the shortest.
  bool rest = false;
};

/// Those that predict the known values. They are sought among the day, the week and the year if the
/// times are dates, and among the lags at which the series are most like themselves.
Seasons find_seasons(const MatrixFile& data, Timing timing);

/// The days in one step of the grid, or 0 if the times are not dates.
double days_per_step(const MatrixFile& data, Timing timing);

}  // namespace irls
