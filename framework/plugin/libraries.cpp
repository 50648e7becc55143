// Finding and opening plugin libraries.
#include <algorithm>
#include <cstdlib>
#include <sstream>

#include "base/shared_library.hpp"
#include "irls/plugin/registry.hpp"
#include "plugin/guard.hpp"

namespace irls {
namespace {

namespace fs = std::filesystem;

std::vector<Plugin> declared_plugins(const fs::path& path) {
  constexpr const char* entry_point = "irls_plugin_entry";
  void* address = load_symbol(path, entry_point);
  if (!address) throw Error("it is not a plugin: it has no {}", entry_point);
  const PluginEntry* entry = reinterpret_cast<const PluginEntry* (*)()>(address)();
  if (!entry || entry->abi != abi_version) {
    throw Error(
        "it was built for ABI version {}, and this is version {}; rebuild it. Its source needs no "
        "change, so just compile it again",
        entry ? entry->abi : 0, abi_version);
  }
  if (entry->eigen_alignment != EIGEN_MAX_ALIGN_BYTES) {
    throw Error("it was built with EIGEN_MAX_ALIGN_BYTES={}, and needs {}", entry->eigen_alignment,
                EIGEN_MAX_ALIGN_BYTES);
  }
  Registrar registrar;
  guarded("its declaration", [&] { entry->declare(registrar); });
  return std::move(registrar.plugins);
}

}  // namespace

Registry Registry::standard(const std::vector<fs::path>& folders) {
  Registry registry;
  registry.load_folder(resource_folder() / "plugins");
  const char* variable = std::getenv("IRLS_PLUGIN_PATH");
  std::istringstream path(variable ? variable : "");
  for (std::string folder; std::getline(path, folder, ':');) {
    if (!folder.empty()) registry.load_folder(folder);  // an empty item never means "here"
  }
  for (const fs::path& folder : folders) {
    if (!fs::is_directory(folder)) throw Error("{}: no such plugin folder", folder.string());
    registry.load_folder(folder);
  }
  return registry;
}

void Registry::load_folder(const fs::path& folder) {
  std::error_code error;
  const fs::path place = fs::weakly_canonical(fs::absolute(folder), error);
  if (std::ranges::find(folders_, place.string()) != folders_.end()) return;
  folders_.push_back(place.string());

  std::vector<fs::path> libraries;
  for (const auto& file : fs::directory_iterator(place, error)) {
    if (file.path().extension() == ".so") libraries.push_back(file.path());
  }
  if (error) problems_.push_back(fmt::format("{}: {}", folder.string(), error.message()));
  std::ranges::sort(libraries);
  for (const fs::path& library : libraries) {
    try {
      load_library(library);
    } catch (const Error& problem) {
      problems_.emplace_back(problem.what());
    }
  }
}

void Registry::load_library(const fs::path& library) {
  const std::string path = fs::absolute(library).lexically_normal().string();
  try {
    for (Plugin& plugin : declared_plugins(path)) {
      plugin.library = path;
      add(std::move(plugin));
    }
  } catch (const std::exception& error) {
    std::erase_if(plugins_, [&](const Plugin& plugin) { return plugin.library == path; });
    throw Error("{}: {}", path, error.what());
  }
}

}  // namespace irls
