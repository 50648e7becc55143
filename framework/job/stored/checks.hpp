#pragma once

#include "irls/job/stored_model.hpp"

namespace irls::files {

/// Throws unless the parts of the model are finite and fit each other.
void validate(const StoredModel& model);

/// Throws unless the model can fill in new rows of this shape.
void require_fillable(const StoredModel& model, Shape rows);

/// Throws unless every cell lies inside `shape`.
void require_inside(const Cells& cells, Shape shape, std::string_view what);

/// Throws unless a matrix of this shape holds an array with these axes, if there are any.
void require_axes(const Axes& axes, Shape shape);

}  // namespace irls::files
