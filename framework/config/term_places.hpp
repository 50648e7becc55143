#pragma once

#include <fmt/format.h>

#include "irls/base/value.hpp"

namespace irls {

struct TermPlace {
  /// Such as "term.0" or "fit".
  std::string key;
  const Value* table = nullptr;
  /// For the robust fit of a further set of measurements, its number counted from 1.
  Index set = 0;
};

/// Where a resolved config has each of Problem::terms. It points into the config.
inline std::vector<TermPlace> term_places(const Value& config) {
  std::vector<TermPlace> places;
  for (const Value& term : config["term"].list())
    places.push_back({fmt::format("term.{}", places.size()), &term});
  Index number = 0;
  for (const Value& set : config["measurements"].list()) {
    if (++number; set["fit"]["type"].text() == "robust")
      places.push_back({fmt::format("measurements.{}.fit", number - 1), &set["fit"], number});
  }
  if (config["fit"]["type"].text() == "robust") places.push_back({"fit", &config["fit"]});
  return places;
}

}  // namespace irls
