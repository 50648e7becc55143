#pragma once

#include "kit/splitting/rounds.hpp"

namespace irls::splitting {

struct Goal {
  /// On the gap over the objective, if the user has set one.
  std::optional<double> tolerance;
  /// No default is below this.
  double least_tolerance = 0;
  /// The data is not met exactly, so digits far below its noise are of no use.
  bool is_noisy = false;
  /// It returns after a while even if it is not done, and the next call goes on.
  bool in_rounds = false;
  /// Otherwise it gives up after so many inner iterations.
  Index max_steps = 0;
};

/// Goes on minimising a composite that has penalties among its blocks. It begins with ADMM, and
/// turns to Newton steps once that has taken as long as some of those would.
/// Nothing if the last call was stuck.
template <Scalar S>
std::optional<StepResult<S>> minimise_directly(Composite<S>& problem, const StepResult<S>& last,
                                               const Goal& goal);

}  // namespace irls::splitting
