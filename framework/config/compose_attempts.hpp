// From a resolved config to a problem's steps, attempts and checks.
#pragma once

#include "irls/config/compose.hpp"

namespace irls {

/// The step that a resolved table names, or for "auto" every step that can run on its defaults.
template <Scalar S>
std::vector<NamedStep<S>> compose_steps(const Value& table, const std::string& key,
                                        const Problem<S>& problem, const Registry& registry,
                                        Inputs& inputs);

/// The config with its attempts and checks listed, and without the keys that are short for them.
template <Scalar S>
Value with_attempts(Value config, const Problem<S>& problem, const Registry& registry,
                    Inputs& inputs);

/// Gives the problem the attempts and the checks that such a config lists.
template <Scalar S>
void compose_attempts(const Value& config, Problem<S>& problem, const Registry& registry,
                      Inputs& inputs);

template <Scalar S>
struct Composition {
  Problem<S> problem;
  /// As with_attempts() returns it.
  Value config;
};

/// As compose().
template <Scalar S>
Composition<S> composition_of(const Value& resolved, const Registry& registry, Inputs& inputs);

}  // namespace irls
