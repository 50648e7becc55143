#include "irls/config/presets.hpp"

#include <algorithm>

#include "base/place.hpp"
#include "config/merge.hpp"
#include "irls/base/suggest.hpp"
#include "irls/config/config.hpp"

namespace irls {
namespace {

std::string type_of(const Value& node) {
  const std::string* name = (node.get<Value::Table>() ? node["type"] : node).get<std::string>();
  return name ? *name : "";
}

}  // namespace

void merge(Value& base, const Value& changes) {
  auto* items = base.get<Value::List>();
  const bool other_type = !type_of(changes).empty() && type_of(changes) != type_of(base);
  if (items && changes.get<Value::Table>()) {
    merge(base, Value::List(1, changes));
  } else if (items && changes.get<Value::List>()) {
    items->resize(std::max(items->size(), changes.list().size()));
    for (std::size_t i = 0; i < changes.list().size(); ++i) merge((*items)[i], changes.list()[i]);
  } else if (changes.get<Value::Table>() && !other_type &&
             (base.get<Value::Table>() || base.get<std::string>())) {
    if (base.get<std::string>()) base = Value::Table{{"type", base}};
    for (const auto& [key, value] : changes.table()) {
      // A plain table inside a plugin is one parameter's value, such as a formula's start.
      if (!type_of(base).empty() && type_of(base[key]).empty()) base.member(key) = Value();
      merge(base.member(key), value);
    }
  } else {
    base = changes;
  }
}

Value Preset::config() const { return expand_preset(parse_config(text, "preset " + name)); }

std::vector<Preset> all_presets() {
  std::vector<Preset> presets;
  std::error_code ignored;
  for (const auto& file :
       std::filesystem::directory_iterator(resource_folder() / "presets", ignored)) {
    if (file.path().extension() != ".toml" || !file.is_regular_file()) continue;
    const std::string text = read_text(file.path());
    const std::string summary = text.starts_with("# ") ? text.substr(2, text.find('\n') - 2) : "";
    presets.push_back({file.path().stem().string(), summary, text});
  }
  std::ranges::sort(presets, {}, &Preset::name);
  return presets;
}

Preset find_preset(std::string_view name) {
  std::vector<std::string> names;
  for (Preset& preset : all_presets()) {
    if (preset.name == name) return std::move(preset);
    names.push_back(preset.name);
  }
  throw Error("{}", unknown_name("preset", name, names));
}

Value expand_preset(Value config) {
  const Value name = config["preset"];
  if (!name.is_set()) return config;
  Value base;
  try {
    const Preset preset = find_preset(name.text());
    base = expand_preset(parse_config(preset.text, "preset " + preset.name, name.folder));
  } catch (const Error& error) {
    reject_at(name, "preset", error.what());
  }
  config.erase("preset");
  merge(base, config);
  return base;
}

}  // namespace irls
