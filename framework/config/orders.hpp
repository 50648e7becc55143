#pragma once

#include <string>
#include <vector>

#include "irls/config/config.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// A place where a config tells a smoothing rule how many magnitudes to expect.
struct OrderKey {
  std::string key;
  Structure structure;
  bool on_residual;
  bool is_set;
  /// Where its value was given.
  std::string origin;
};

/// Those of a config that need not be complete yet.
std::vector<OrderKey> order_keys(const Value& config, const Registry& registry);

}  // namespace irls
