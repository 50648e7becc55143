#pragma once

#include <filesystem>

namespace irls {

/// Loads a library for good, since its objects and exceptions may outlive whoever asked for it.
/// Returns the address of `symbol`, or null if there is none. Throws Error if it cannot be loaded.
void* load_symbol(const std::filesystem::path& library, const char* symbol,
                  bool share_its_symbols = false);

}  // namespace irls
