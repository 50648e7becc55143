#pragma once

#include <string>

#include "irls/job/job.hpp"

namespace irls {

/// Figures of an array's middle slice across each pair of its three longest axes, before and after.
std::string slice_figures(const Job& job, const MatrixSource& result);

}  // namespace irls
