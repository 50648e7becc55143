// Resuming what releases 0.1.0 and 0.2.0 saved.
#pragma once

#include "io/numpy/array_reader.hpp"
#include "irls/base/value.hpp"
#include "irls/engine/engine.hpp"

namespace irls::compat {

/// Some defaults and presets have changed since those releases. If `saved` is of one, this puts
/// back what it had there, wherever the user has not said otherwise.
Value with_saved_defaults(Value resolved, const Value& saved);

/// Completes a state that was decoded from a checkpoint of version 1 or 2.
template <Scalar S>
void migrate_checkpoint(const Problem<S>& problem, const files::ArrayReader& arrays,
                        State<S>& state);

/// Sets the state's log to the place among the problem's attempts that its course describes.
template <Scalar S>
void follow_course(const Problem<S>& problem, State<S>& state);

}  // namespace irls::compat
