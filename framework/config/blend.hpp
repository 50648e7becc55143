#pragma once

#include "irls/base/value.hpp"

namespace irls {

/// Whether a key stands once for all the members of a blend.
inline bool is_shared_by_blend(std::string_view key) {
  return key == "operator" || key == "read" || key == "clip" || key == "seed" || key == "field";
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
