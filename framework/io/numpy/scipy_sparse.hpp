#pragma once

#include <string>

#include "irls/base/data.hpp"

namespace irls::files {

/// The stored entries of what scipy.sparse.save_npz wrote, in any of its layouts. Cells may repeat.
Observations read_scipy_sparse(std::string bytes);

}  // namespace irls::files
