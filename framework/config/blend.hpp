#pragma once

#include "irls/base/value.hpp"

namespace irls {

/// Whether a key stands once for all the members of a blend.
inline bool is_shared_by_blend(std::string_view key) {
  return key == "operator" || key == "read" || key == "clip" || key == "seed" || key == "field" ||
         key == "shape" || key == "colour_axis" || key == "leave_empty";
}

/// "rows" or "columns" if the config or one of its members arranges by time, or else empty.
inline std::string time_axis_of(const Value& config) {
  std::string axis = config["arrange"]["time"].is_set() ? config["arrange"]["time"].text() : "";
  for (const Value& member : config["blend"].list()) axis = std::max(axis, time_axis_of(member));
  return axis;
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
