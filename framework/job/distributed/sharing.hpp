// Which problems processes can share, and bringing their result to the leader.
#pragma once

#include "irls/engine/engine.hpp"
#include "irls/job/job.hpp"
#include "linalg/team/cannot_share.hpp"

namespace irls {

/// What a resolved config shows, before any data is read. These two throw CannotShare.
void require_shareable(const Value& config, const Registry& registry);

/// What shows only once each process has composed the problem from its share.
template <Scalar S>
void require_shareable(const Problem<S>& problem);

/// Leaves the leader with the whole iterate, and the right singular vectors of each term.
template <Scalar S>
void collect_state(State<S>& state, Sharing::Needs needs, double tolerance);

}  // namespace irls
