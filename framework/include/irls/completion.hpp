#pragma once

#include <optional>
#include <string>

#include "irls/config.hpp"

namespace irls {

struct CompletionOptions {
  std::string preset = "default";
  std::optional<Index> rank;
  /// Replaces the exact fit by a penalty.
  std::optional<double> lambda;
};

/// The config that fills in the matrix `data`: a path, or a name that `inputs` holds.
IRLS_API Value completion_config(const std::string& data, const CompletionOptions& options,
                                 const Registry& registry, Inputs& inputs);

}  // namespace irls
