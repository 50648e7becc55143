// The configs that the files in presets/candidates list, tried on held-out cells.
#pragma once

#include "app/filling/blending.hpp"

namespace irls {

/// Those of one list in a file, each with the keys that the list shares.
Value::List candidates_in(std::string_view file, std::string_view list);

/// What the data says of the candidates.
struct Setting {
  /// Goes over each candidate's `arrange`.
  Value arrange;
  /// What `fewest_rows` is compared with.
  Index rows;
  /// The rough operations of one pass of one cluster over one row.
  double row_flops = 0;
  /// Goes over each candidate's `step`.
  Value step;
};

/// Tries them in parallel. `after` counts among the `earlier` members.
std::vector<Member> try_candidates(const Value::List& candidates, const Holdout& holdout,
                                   const Setting& setting, const std::vector<Member>& earlier = {});

}  // namespace irls
