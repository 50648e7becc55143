#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "irls/base/resources.hpp"
#include "irls/plugin/plugin.hpp"

namespace irls {

/// The plugins that a config may name.
class IRLS_API Registry {
 public:
  /// Loads the folder installed beside the library, then the folders in IRLS_PLUGIN_PATH, then
  /// `folders`.
  static Registry standard(const std::vector<std::filesystem::path>& folders = {});

  /// Loads every library in a folder. One that cannot be used is skipped and noted in problems().
  void load_folder(const std::filesystem::path& folder);

  /// Adds all the plugins of a library, or none and throws Error. Libraries are never unloaded.
  void load_library(const std::filesystem::path& library);

  /// Throws Error if the name is taken.
  void add(Plugin plugin);

  /// Throws Error with the nearest name, the names that exist and the folders searched.
  const Plugin& find(Kind kind, std::string_view name) const;

  /// The plugins of this name, one for each kind that has it. Throws like find() if there is none.
  std::vector<const Plugin*> named(std::string_view name) const;

  /// Sorted by name.
  std::vector<const Plugin*> of_kind(Kind kind) const;

  const std::vector<std::string>& problems() const { return problems_; }

 private:
  [[noreturn]] void not_found(std::string_view what, std::string_view name,
                              const std::vector<std::string>& names) const;

  std::vector<Plugin> plugins_;
  std::vector<std::string> folders_;
  std::vector<std::string> problems_;
};

}  // namespace irls
