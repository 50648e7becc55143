// Spreading the trials of a sweep over processes.
#pragma once

#include "irls/app/experiments.hpp"

namespace irls {

struct TrialPlace {
  Index point;
  Index trial;
};

/// The trials that one of `processes` runs. Each gets its share of every point of the grid, since
/// points differ in cost.
std::vector<TrialPlace> trials_of(int process, int processes, const SweepResult& result);

/// Fills in the leader's result with the trials of the others.
void collect_trials(const Team& team, SweepResult& result);

}  // namespace irls
