// One plausible table, for multiple imputation.
#pragma once

#include "irls/app/completion.hpp"
#include "irls/base/random.hpp"
#include "irls/job/job.hpp"

namespace irls {

struct DrawnTable {
  RealMatrix numbers;
  /// Empty if the solve did not use them.
  std::vector<Category> categories;
};

/// `spreads` has each hole's expected_spread(), and 0 at the known cells.
DrawnTable draw_table(const Job& job, const Solution& solution, const Selection& selection,
                      RealMatrix spreads, Random& random);

}  // namespace irls
