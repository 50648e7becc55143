// The components that a config names.
#pragma once

#include <algorithm>

#include "base/place.hpp"
#include "kit/components.hpp"

namespace irls {

/// Of a config whose terms are resolved, in the order in which they first appear.
inline std::vector<std::string> component_names(const Value& config) {
  std::vector<std::string> names;
  for (const char* list : {"term", "constraint"}) {
    for (const Value& table : config[list].list()) {
      const auto* name = table["component"].get<std::string>();
      if (name && std::ranges::count(names, *name) == 0) names.push_back(*name);
    }
    // Without any, a constraint's plugin may have a parameter of that name.
    if (names.empty()) break;
  }
  return names;
}

/// What a term or a constraint acts on.
inline ComponentPlace place_of(const Value& table, const std::vector<std::string>& names) {
  if (names.empty() || !table["component"].is_set()) return {std::max<Index>(1, std::ssize(names))};
  return {std::ssize(names), std::ranges::find(names, table["component"].text()) - names.begin()};
}

inline void require_sound_components(const Value& config) {
  const std::vector<std::string> names = component_names(config);
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) || c > 127 || c == '-' || c == '_';
  };
  for (const std::string& name : names) {
    if (name.empty() || !std::ranges::all_of(name, is_plain))
      throw Error(
          "the `component` '{}' names a file too, so it may have only letters, digits, - and _",
          name);
  }
  if (names.size() == 1) {
    throw Error("'{}' is the only `component`. Name another in a second term, or leave the key out",
                names[0]);
  }
  if (names.empty()) return;
  for (const char* key : {"root", "arrange", "tiles"}) {
    if (config[key].is_set()) reject_at(config[key], key, "does not go with components");
  }
  for (const char* key : {"centre", "scale"}) {
    if (config["preprocess"][key].text() != "none")
      reject_at(config["preprocess"], "preprocess", "does not go with components");
  }
}

}  // namespace irls
