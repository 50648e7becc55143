// An attempt that runs the loop many times side by side: from several starts, or on several
// supports.
#pragma once

#include "irls/base/memo.hpp"
#include "job/attempts/starts.hpp"

namespace irls {

/// Leaves the run with the least objective in `state` and `history`. Each run has the whole budget
/// of iterations. The observer hears only of those on the calling thread. `memo` may be null, and
/// keeps the outcome of each run under a key that starts with `name`.
template <Scalar S>
Ending search(const AttemptPlan<S>& plan, const AttemptOptions& attempt, State<S>& state,
              std::vector<Progress>& history, const Observer& observer, Memo* memo,
              const std::string& name);

}  // namespace irls
