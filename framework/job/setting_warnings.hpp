#pragma once

#include "irls/base/value.hpp"
#include "irls/engine/problem.hpp"

namespace irls {

/// Says which of the user's settings have no effect, or not the one that they suggest, and what a
/// preset has assumed. `problem` was composed from the resolved `config`.
template <Scalar S>
std::vector<std::string> setting_warnings(const Value& config, const Problem<S>& problem);

}  // namespace irls
