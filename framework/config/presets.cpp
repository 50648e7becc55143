#include "irls/presets.hpp"

#include <algorithm>

#include "config/read_text.hpp"
#include "irls/config.hpp"
#include "irls/suggest.hpp"

namespace irls {

Value Preset::config() const { return parse_config(text, "preset " + name); }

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

}  // namespace irls
