#pragma once

#include <algorithm>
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

/// Whether the user wrote some part of `value`, in a config or as a setting. A default has no
/// origin.
inline bool has_users_part(const Value& value) {
  if (!value.get<Value::Table>())
    return !value.origin.empty() && !value.origin.starts_with("preset ");
  return std::ranges::any_of(value.table(),
                             [](const auto& item) { return has_users_part(item.second); });
}

/// Throws Error as "file:line: key: cause", leaving out what is not known.
[[noreturn]] inline void reject_at(const Value& value, std::string_view key,
                                   std::string_view cause) {
  throw Error("{}{}{}{}{}", value.origin, value.origin.empty() ? "" : ": ", key,
              key.empty() ? "" : ": ", cause);
}

}  // namespace irls
