#pragma once

#include <cmath>
#include <filesystem>

#include "irls/base/core.hpp"

namespace irls {

/// The folder beside the library that holds `plugins` and `presets`.
IRLS_API std::filesystem::path resource_folder();

struct GroupLimits {
  double bytes = HUGE_VAL;
  double processors = HUGE_VAL;
};

/// The tightest limits of this process's control groups and of all that enclose them, in version 1
/// or 2. `root` holds the folders proc and sys.
IRLS_API GroupLimits control_group_limits(const std::filesystem::path& root = "/");

}  // namespace irls
