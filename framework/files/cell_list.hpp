#pragma once

#include "files/format.hpp"
#include "files/records.hpp"

namespace irls::files {

/// Reads records that start with a row and a column, as indices from 1 or as the model's names.
Query read_cell_list(Records records, const StoredModel& model, const ReadOptions& options);

}  // namespace irls::files
