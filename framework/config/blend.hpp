#pragma once

#include "irls/base/value.hpp"

namespace irls {

/// Whether a key stands once for all the members of a blend.
inline bool is_shared_by_blend(std::string_view key) {
  return key == "operator" || key == "read" || key == "clip" || key == "seed" || key == "field" ||
         key == "shape" || key == "colour_axis" || key == "leave_empty";
}

/// A key of `arrange` in the config, or in the first of its members that has it.
inline const Value& arrange_key(const Value& config, std::string_view key) {
  for (const Value& member : config["blend"].list()) {
    if (member["arrange"][key].is_set()) return member["arrange"][key];
  }
  return config["arrange"][key];
}

/// "rows" or "columns" if the config or one of its members arranges by time, or else empty.
inline std::string time_axis_of(const Value& config) {
  const Value& axis = arrange_key(config, "time");
  return axis.is_set() ? axis.text() : "";
}

inline bool follows_units(const Value& config) {
  return arrange_key(config, "units").is_set() || arrange_key(config, "neighbours").is_set();
}

/// One member as a config of its own.
inline Value blend_member(const Value& whole, Value member) {
  member.erase("share");
  for (const auto& [key, value] : whole.table()) {
    if (is_shared_by_blend(key)) member.member(key) = value;
  }
  return member;
}

}  // namespace irls
