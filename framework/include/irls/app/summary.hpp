#pragma once

#include <optional>

#include "irls/app/completion.hpp"
#include "irls/job/job.hpp"

namespace irls {

/// What a program may want to know of a solve, as one table: the driver's JSON and Python's
/// `summary`.
IRLS_API Value summarise(const Job& job, const Solution& solution,
                         const std::optional<Selection>& selection = {});

}  // namespace irls
