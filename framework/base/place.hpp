#pragma once

#include <string>

#include "irls/base/error.hpp"
#include "irls/base/toml.hpp"

namespace irls {

inline constexpr int most_key_parts = 16;

inline bool is_number(const Value& value) {
  return value.get<double>() || value.get<std::int64_t>();
}

inline std::string join_key(std::string_view parent, std::string_view child) {
  return parent.empty() ? std::string(child) : fmt::format("{}.{}", parent, child);
}

/// Throws Error as "file:line: key: cause", leaving out what is not known.
[[noreturn]] inline void reject_at(const Value& value, std::string_view key,
                                   std::string_view cause) {
  throw Error("{}{}{}{}{}", value.origin, value.origin.empty() ? "" : ": ", key,
              key.empty() ? "" : ": ", cause);
}

}  // namespace irls
