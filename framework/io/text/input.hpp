// Every file is read through these functions.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "irls/base/error.hpp"

namespace irls::files {

inline constexpr std::size_t longest_line = 100'000'000;

/// Why a line of more than `longest_line` bytes is refused.
Error line_too_long(Index line);

/// From errno.
Error read_failure();

/// The contents of a file, unpacked if it is gzip.
std::string load_bytes(const std::filesystem::path& path);

/// Returns valid UTF-8 with no byte-order mark and "\n" as the only line end. With no `encoding`
/// it is detected, and a guess adds a warning.
std::string decode_text(std::string bytes, const std::string& encoding = {},
                        std::vector<std::string>* warnings = nullptr);

/// Whether the bytes are UTF-8 with no byte-order mark.
bool is_plain_utf8(std::string_view bytes);

/// The offset after the first `count` lines.
std::size_t skip_lines(std::string_view text, Index count);

/// The line, counted from 1, on which `text[offset]` stands.
Index line_at(std::string_view text, std::size_t offset);

}  // namespace irls::files
