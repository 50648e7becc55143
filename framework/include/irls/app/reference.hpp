#pragma once

#include <string>

#include "irls/plugin/registry.hpp"

namespace irls {

/// Every plugin and config key as a Markdown page, from their declarations.
IRLS_API std::string reference_page(const Registry& registry);

}  // namespace irls
