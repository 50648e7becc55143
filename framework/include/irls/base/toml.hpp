// Between TOML text and Value.
#pragma once

#include <filesystem>
#include <string>

#include "irls/base/value.hpp"

namespace irls {

/// Parses TOML, or throws Error. `name` is what messages call the text, and its paths are relative
/// to `folder`.
IRLS_API Value parse_config(std::string_view text, const std::string& name = "config",
                            const std::filesystem::path& folder = {});

IRLS_API std::string to_toml(const Value& config);

/// A value as it is written in TOML, on one line.
IRLS_API std::string inline_toml(const Value& value);

}  // namespace irls
