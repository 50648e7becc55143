#include "irls/plugin/registry.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "compat/plugin_names.hpp"
#include "irls/base/resources.hpp"
#include "irls/base/suggest.hpp"

namespace irls {

void Registry::add(Plugin plugin) {
  const auto is_shipped = [](const Plugin& one) {
    std::error_code ignored;
    return equivalent(std::filesystem::path(one.library).parent_path(),
                      resource_folder() / "plugins", ignored);
  };
  std::erase_if(plugins_, [&](const Plugin& known) {
    return known.kind == plugin.kind && known.name == plugin.name &&
           compat::yields_its_name(known.name) && is_shipped(known);
  });
  for (const Plugin& known : plugins_) {
    if (known.kind == plugin.kind && known.name == plugin.name) {
      throw Error("there is already a {} named '{}'{}", name_of(known.kind), known.name,
                  known.library.empty() ? "" : ", from " + known.library);
    }
  }
  const auto place = std::ranges::upper_bound(plugins_, plugin.name, {}, &Plugin::name);
  plugins_.insert(place, std::move(plugin));
}

const Plugin& Registry::find(Kind kind, std::string_view name) const {
  std::vector<std::string> names;
  for (const Plugin* plugin : of_kind(kind)) {
    if (plugin->name == name) return *plugin;
    names.push_back(plugin->name);
  }
  not_found(name_of(kind), name, names);
}

std::vector<const Plugin*> Registry::named(std::string_view name) const {
  std::vector<const Plugin*> found;
  std::vector<std::string> names;
  for (const Plugin& plugin : plugins_) {
    if (plugin.name == name) found.push_back(&plugin);
    names.push_back(plugin.name);
  }
  if (found.empty()) not_found("plugin", name, names);
  return found;
}

std::vector<const Plugin*> Registry::of_kind(Kind kind) const {
  std::vector<const Plugin*> found;
  for (const Plugin& plugin : plugins_) {
    if (plugin.kind == kind) found.push_back(&plugin);
  }
  return found;
}

void Registry::not_found(std::string_view what, std::string_view name,
                         const std::vector<std::string>& names) const {
  std::string message = unknown_name(what, name, names);
  if (!folders_.empty()) message += fmt::format("\nLooked in: {}", fmt::join(folders_, ", "));
  for (const std::string& problem : problems_) message += "\nNot loaded: " + problem;
  throw Error("{}", message);
}

}  // namespace irls
