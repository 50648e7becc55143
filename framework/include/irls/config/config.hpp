// Configs: reading, editing, checking and printing. All functions throw Error.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "irls/base/toml.hpp"
#include "irls/base/value.hpp"
#include "irls/config/read_options.hpp"
#include "irls/io/inputs.hpp"
#include "irls/plugin/registry.hpp"

namespace irls {

IRLS_API Value read_config(const std::filesystem::path& path);

/// Replaces the key `preset` by that preset's keys. The config's own keys win: tables merge, unless
/// they differ in `type`, and lists of tables merge item by item.
IRLS_API Value expand_preset(Value config);

/// Sets a dotted key such as "term.0.smoothing.order". Items of a list count from 0, and the number
/// may be left out if there is only one. Changing a `type` drops the old type's parameters.
IRLS_API void set_key(Value& config, std::string_view key, Value value);

/// Applies "key=value". A value that is not TOML is taken as text.
IRLS_API void apply_setting(Value& config, std::string_view setting);

/// Checks a config against the plugins' declarations. The result has every default filled in, every
/// plugin in its long form and every path absolute.
IRLS_API Value resolve(const Value& config, const Registry& registry, Inputs& inputs);

/// The keys that the framework itself reads in one table of a config.
struct Section {
  std::string name;
  std::string summary;
  std::vector<Parameter> parameters;
};
IRLS_API const std::vector<Section>& config_sections();

}  // namespace irls
