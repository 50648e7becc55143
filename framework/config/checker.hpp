#pragma once

#include "irls/config/config.hpp"

namespace irls {

/// Checks tables of a config against declared parameters.
class Checker {
 public:
  Checker(const Registry& registry, Inputs& inputs) : registry_(registry), inputs_(inputs) {}

  /// The declared parameters of `table`, checked and with defaults. `others` are further keys that
  /// the table may have, which the caller handles.
  Value parameters(const Value& table, const std::string& key,
                   const std::vector<Parameter>& declared,
                   const std::vector<std::string>& others = {}) const;

  /// A plugin's name or table, in the long form with `type` first.
  Value plugin(const Value& node, const std::string& key, Kind kind) const;

 private:
  Value checked(const Value& value, const std::string& key, const Parameter& parameter) const;

  const Registry& registry_;
  Inputs& inputs_;
};

/// Expands "name" to { type = "name" }, and requires a table to have a `type`.
Value long_form(const Value& node, const std::string& key);

}  // namespace irls
