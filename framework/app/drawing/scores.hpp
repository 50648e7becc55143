// Normal numbers for the holes, which are correlated as their errors are.
#pragma once

#include "irls/app/completion.hpp"
#include "irls/base/random.hpp"
#include "job/compound/row_gaussian.hpp"
#include "job/compound/timeline.hpp"

namespace irls {

/// Each has variance 1. Those at the holes of a row have the correlations that `gaussian` gives
/// them, unless it is null.
RealMatrix scores_by_rows(const RealMatrix& holed, const Mixture* gaussian, Random& random);

/// The same with each gap's scores wandering in time, as the columns' drift and jitter say.
/// `errors` has the expected size of each error, and 0 at the known cells.
RealMatrix scores_in_time(const RealMatrix& errors, const std::vector<ColumnScore>& columns,
                          const Timeline& line, Timing timing, const RealMatrix& steps,
                          const RealMatrix& noise);

}  // namespace irls
