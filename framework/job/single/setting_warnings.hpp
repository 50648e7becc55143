#pragma once

#include "irls/base/value.hpp"
#include "job/attempts/plans.hpp"

namespace irls {

/// Names the keys of a resolved config that have no effect, or not the one that they seem to have.
template <Scalar S>
std::vector<std::string> find_setting_warnings(const Value& config, const Problem<S>& problem,
                                               const AttemptPlans<S>& plans);

}  // namespace irls
