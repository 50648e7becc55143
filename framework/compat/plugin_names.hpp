#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace irls::compat {

/// Shipped plugins that came after release 0.2.0. A user's plugin may have had such a name first,
/// as the tutorial's `scad` did, and then takes the shipped one's place.
inline bool yields_its_name(std::string_view name) {
  constexpr std::array<std::string_view, 7> later{"distances", "factored-cg", "fused",    "linear",
                                                  "mcp",       "scad",        "symmetric"};
  return std::ranges::count(later, name) > 0;
}

}  // namespace irls::compat
