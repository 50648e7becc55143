#pragma once

#include <filesystem>

#include "irls/base/core.hpp"

namespace irls {

/// The folder beside the library that holds `plugins` and `presets`.
IRLS_API std::filesystem::path resource_folder();

}  // namespace irls
