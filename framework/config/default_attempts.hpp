// The attempts and checks of a config that lists none.
#pragma once

#include "irls/base/value.hpp"
#include "irls/engine/problem.hpp"
#include "irls/io/inputs.hpp"
#include "irls/plugin/registry.hpp"

namespace irls {

/// The resolved `attempt` tables for which `shortcut`, `search`, `stop.restarts` and `stop.rescue`
/// of a resolved config are short. `shortcut` is the step of that table, and is null if there is
/// none.
template <Scalar S>
Value::List default_attempts(const Value& config, const Problem<S>& problem,
                             const NamedStep<S>* shortcut);

/// The resolved tables of the shipped checks that apply to the problem.
template <Scalar S>
Value::List default_checks(const Value& config, const Problem<S>& problem, const Registry& registry,
                           Inputs& inputs);

/// Of a resolved `attempt` table.
AttemptOptions attempt_options(const Value& table);

}  // namespace irls
