#pragma once

#include <optional>
#include <span>

#include "irls/engine/problem.hpp"
#include "irls/engine/progress.hpp"

namespace irls {

struct Verdict {
  Status status;
  std::string message;
};

/// Whether the loop ends after the last iteration of `leg`.
std::optional<Verdict> check_stop(const StopRule& stop, std::span<const Progress> leg);

/// About how far X still is from where the changes lead, relative to its size. It is at least the
/// last change.
double distance_to_rest(std::span<const Progress> leg);

/// For how many iterations neither the change nor an ε has halved.
Index idle_iterations(std::span<const Progress> leg);

}  // namespace irls
