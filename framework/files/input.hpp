// Every file is read through these functions.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "irls/core.hpp"

namespace irls::files {

std::string load_bytes(const std::filesystem::path& path);

/// Returns valid UTF-8 with no byte-order mark and "\n" as the only line end.
std::string decode_text(std::string bytes);

/// The line, counted from 1, on which `text[offset]` stands.
Index line_at(std::string_view text, std::size_t offset);

}  // namespace irls::files
