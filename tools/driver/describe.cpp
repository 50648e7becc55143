// The commands that describe plugins and presets.
#include "commands.hpp"
#include "irls/app/reference.hpp"
#include "irls/config/config.hpp"
#include "irls/config/presets.hpp"
#include "streams.hpp"

namespace irls::driver {
namespace {

void describe(const Plugin& plugin) {
  print_to(stdout, "{} ({})\n  {}\n  from {}\n", plugin.name, name_of(plugin.kind), plugin.summary,
           plugin.library);
  for (const Parameter& parameter : plugin.parameters) {
    print_to(stdout, "\n  {}: {}; {}\n      {}\n", parameter.name, parameter.describe(),
             parameter.describe_default(), parameter.help);
  }
}

}  // namespace

int plugins_command(CommandLine& line) {
  add_plugin_flags(line);
  line.add_switch("markdown", "print the reference page of all plugins and config keys");
  line.parse(0, 1);
  const Registry registry = load_plugins(line);
  if (line.has("markdown")) {
    print_to(stdout, "{}", reference_page(registry));
    return exit_success;
  }
  if (!line.operands().empty()) {
    for (const Plugin* plugin : registry.named(line.operands().front())) describe(*plugin);
    return exit_success;
  }
  for (const Kind kind : all_kinds) {
    const auto plugins = registry.of_kind(kind);
    if (!plugins.empty()) print_to(stdout, "{}\n", name_of(kind));
    for (const Plugin* plugin : plugins)
      print_to(stdout, "  {:<20} {}\n", plugin->name, plugin->summary);
  }
  return exit_success;
}

int presets_command(CommandLine& line) {
  line.parse(0, 1);
  if (line.operands().empty()) {
    for (const Preset& preset : all_presets())
      print_to(stdout, "{:<23} {}\n", preset.name, preset.summary);
  } else {
    print_to(stdout, "{}", find_preset(line.operands().front()).text);
  }
  return exit_success;
}

}  // namespace irls::driver
