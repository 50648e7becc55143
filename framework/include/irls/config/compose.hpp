// From a resolved config to the objects that the engine takes.
#pragma once

#include "irls/engine/problem.hpp"
#include "irls/io/inputs.hpp"
#include "irls/plugin/registry.hpp"

namespace irls {

/// Whether the unknown of a resolved config is complex.
IRLS_API bool has_complex_unknown(const Value& resolved, const Registry& registry, Inputs& inputs);

/// Reads the files of a config's operators into `inputs`. From then on, a linear operator that is
/// composed from it or a copy is set up only once, even if its `measurements` are replaced.
IRLS_API void keep_operators(const Value& config, const Registry& registry, Inputs& inputs);

/// Throws Error if the parts do not go together.
template <Scalar S>
IRLS_API Problem<S> compose(const Value& resolved, const Registry& registry, Inputs& inputs);

}  // namespace irls
