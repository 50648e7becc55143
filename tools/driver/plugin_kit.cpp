// The commands for writing plugins.
#include <algorithm>
#include <boost/algorithm/string/replace.hpp>

#include "commands.hpp"
#include "flag_names.hpp"
#include "irls/app/check.hpp"
#include "irls/base/suggest.hpp"
#include "irls/config/config.hpp"
#include "streams.hpp"

namespace irls::driver {
namespace {

namespace fs = std::filesystem;

/// A name that is safe in a path, a string, CMake and TOML.
void require_plain_name(const std::string& name) {
  const bool plain =
      !name.empty() && name[0] >= 'a' && name[0] <= 'z' &&
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_") == std::string::npos;
  if (!plain)
    throw Error(
        "'{}' cannot be a plugin's name: use a lower-case letter, then letters, digits, - and _",
        name);
}

/// Without those that only the library's other plugins take.
Value settings_for(const Plugin& plugin, const std::vector<const Plugin*>& all, Value given) {
  for (const Plugin* other : all) {
    for (const Parameter& parameter : other->parameters) {
      if (std::ranges::count(plugin.parameters, parameter.name, &Parameter::name) == 0)
        given.erase(parameter.name);
    }
  }
  return given;
}

/// Prints the findings, and returns whether all passed.
bool report(const Plugin& plugin, const std::vector<Finding>& findings) {
  print_to(stdout, "{} ({})\n", plugin.name, name_of(plugin.kind));
  for (const auto& [check, fault] : findings) {
    print_to(stdout, "  {}  {}{}{}\n", fault.empty() ? "ok  " : "FAIL", check,
             fault.empty() ? "" : ": ", with_flags(fault));
  }
  return std::ranges::all_of(findings, &std::string::empty, &Finding::fault);
}

}  // namespace

int new_plugin_command(CommandLine& line) {
  line.parse(2, 2);
  const std::string kind = line.operands()[0];
  const std::string name = line.operands()[1];
  std::vector<std::string> kinds;
  kinds.reserve(std::size(all_kinds));
  for (const Kind known : all_kinds) kinds.emplace_back(name_of(known));
  if (std::ranges::find(kinds, kind) == kinds.end())
    throw Error("{}", unknown_name("kind", kind, kinds));
  require_plain_name(name);
  const Registry registry = Registry::standard();
  for (const Plugin* plugin :
       registry.of_kind(all_kinds[std::ranges::find(kinds, kind) - kinds.begin()])) {
    if (plugin->name == name)
      throw Error("there is already a {} named '{}', from {}", kind, name, plugin->library);
  }
  if (std::error_code error; !fs::create_directory(name, error)) {
    throw Error("{}: {}", name, error ? error.message() : "the folder exists already");
  }

  const fs::path templates = resource_folder() / "templates";
  const auto copy = [&](const std::string& from, const std::string& to) {
    write_text(fs::path(name) / to,
               boost::replace_all_copy(read_text(templates / from), "my-plugin", name));
  };
  copy("CMakeLists.txt.in", "CMakeLists.txt");
  copy(kind + ".cpp", name + ".cpp");
  copy(kind + ".toml", "example.toml");
  copy(kind == "operator" ? "measurements.csv" : "holes.csv", "data.csv");
  print_to(
      stdout,
      "Wrote {0}/. Next:\n  cmake -S {0} -B {0}/build -DCMAKE_PREFIX_PATH={1}\n  cmake --build "
      "{0}/build\n  irls check {0}/build/{0}.so\n"
      "  irls run {0}/example.toml --plugin-dir {0}/build -o x.csv\n",
      name, resource_folder().parent_path().parent_path().string());
  if (kind == "operator") {
    copy("times.csv", "times.csv");
    copy("sweep.toml", "sweep.toml");
    print_to(stdout, "  irls sweep {0}/sweep.toml --plugin-dir {0}/build --plot phase.svg\n", name);
  }
  return exit_success;
}

int check_command(CommandLine& line) {
  line.add_option<std::vector<std::string>>(
      "set", "NAME=VALUE", "give a parameter; repeatable. Required ones are otherwise made up");
  line.parse(1, 1);
  const fs::path library = line.operands().front();
  if (!fs::is_regular_file(library)) throw Error("{}: no such file", library.string());
  Value given = Value::Table{};
  for (const std::string& setting : line.all("set")) apply_setting(given, setting);

  Registry registry = Registry::standard();
  const auto its_plugins = [&] {
    std::vector<const Plugin*> found;
    for (const Kind kind : all_kinds) {
      for (const Plugin* plugin : registry.of_kind(kind)) {
        if (fs::equivalent(plugin->library, library)) found.push_back(plugin);
      }
    }
    return found;
  };
  if (its_plugins().empty()) registry.load_library(library);
  if (its_plugins().empty()) throw Error("{}: it declares no plugin", library.string());
  bool passed = true;
  for (const Plugin* plugin : its_plugins())
    passed &= report(*plugin,
                     check_plugin(*plugin, settings_for(*plugin, its_plugins(), given), registry));
  return passed ? exit_success : exit_check_failed;
}

}  // namespace irls::driver
