// What the model of an array with three or more axes has beyond that of a matrix.
#pragma once

#include "io/numpy/array_reader.hpp"
#include "irls/job/stored_model.hpp"

namespace irls::files {

/// A new slice along the first axis is taken to vary as the model's own do, plus noise. The model's
/// factors must be its SVD. `noise` is the size of what they leave of one cell of the data.
RowPrior slice_prior(const StoredModel& model, double noise);

/// Adds the axes, V in a basis along each axis where that is smaller, and a slice prior.
void add_axis_arrays(const StoredModel& model, npz::Arrays& arrays);

/// Sets the axes, and expands model.v. The shape and `s` must have been read.
void take_axis_arrays(const ArrayReader& arrays, StoredModel& model);

/// Sets a slice prior if there is one. The model must be valid.
void take_slice_prior(const ArrayReader& arrays, StoredModel& model);

}  // namespace irls::files
