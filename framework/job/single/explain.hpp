#pragma once

#include "irls/base/value.hpp"
#include "irls/engine/problem.hpp"

namespace irls {

/// The text of Job::explain(). `config` lists its attempts and checks.
template <Scalar S>
std::string explanation(const Value& config, const Problem<S>& problem);

}  // namespace irls
