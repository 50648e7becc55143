#pragma once

#include <string>
#include <vector>

#include "irls/base/value.hpp"

namespace irls {

/// A shipped config.
struct IRLS_API Preset {
  std::string name;
  /// The first line of its opening comment.
  std::string summary;
  std::string text;

  Value config() const;
};

IRLS_API std::vector<Preset> all_presets();

/// Throws Error with the nearest name and the names that exist.
IRLS_API Preset find_preset(std::string_view name);

}  // namespace irls
