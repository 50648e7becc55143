#include "app/tuning/settings.hpp"

#include <algorithm>

#include "config/blend.hpp"
#include "irls/base/error.hpp"

namespace irls {
namespace {

std::string first_part_of(const std::string& setting) {
  return setting.substr(0, setting.find_first_of(".= "));
}

}  // namespace

bool is_shared_setting(const std::string& setting) {
  return is_shared_by_blend(first_part_of(setting));
}

void apply_to_members(Value& config, const std::string& setting) {
  if (!config["blend"].is_set() || is_shared_setting(setting) ||
      config[first_part_of(setting)].is_set())
    return apply_setting(config, setting);
  for (Value& member : *config.member("blend").get<Value::List>()) {
    member = expand_preset(std::move(member));
    apply_setting(member, setting);
  }
}

bool names_a_method(const std::string& setting) {
  const std::string key = setting.substr(0, setting.find_first_of("= "));
  const std::string first = first_part_of(setting);
  if (first == "term") {
    return key.find("regulariser") != std::string::npos || key == "term" ||
           std::ranges::any_of(std::array{"weight", "transform", "smoothing", "type"},
                               [&](const char* last) { return key.ends_with(last); });
  }
  return key == "step" || key == "step.type" ||
         std::ranges::count(
             std::array{"fit", "constraint", "measurements", "start", "attempt", "shortcut"},
             first) > 0;
}

std::vector<std::string> without_usual_methods(std::vector<std::string> settings) {
  std::erase_if(settings, [](std::string setting) {
    std::erase_if(setting, [](char c) { return c == ' ' || c == '"' || c == '\''; });
    return std::ranges::count(
               std::array{"step=auto", "step.type=auto", "fit=exact", "fit.type=exact"}, setting) >
           0;
  });
  return settings;
}

bool resolves(const Value& config, const Registry& registry, Inputs& inputs) try {
  resolve(config, registry, inputs);
  return true;
} catch (const Error&) {
  return false;
}

}  // namespace irls
