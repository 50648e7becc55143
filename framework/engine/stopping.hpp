#pragma once

#include <optional>

#include "irls/engine/problem.hpp"
#include "irls/engine/progress.hpp"

namespace irls {

struct Verdict {
  Status status;
  std::string message;
};

/// Whether the loop ends after the last iteration of `history`.
std::optional<Verdict> check_stop(const StopRule& stop, const std::vector<Progress>& history);

}  // namespace irls
