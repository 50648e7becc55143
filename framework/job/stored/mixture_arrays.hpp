// The mixtures and categories of a stored model, as arrays.
#pragma once

#include "io/numpy/array_reader.hpp"
#include "irls/job/stored_model.hpp"

namespace irls::files {

void add_mixture_arrays(const StoredModel& model, npz::Arrays& arrays);

/// Throws Error unless they fit the model's shape.
void take_mixture_arrays(const ArrayReader& arrays, StoredModel& model);

}  // namespace irls::files
