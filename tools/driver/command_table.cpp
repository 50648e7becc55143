#include "command_table.hpp"

#include <array>

#include "commands.hpp"

namespace irls::driver {

std::span<const Command> all_commands() {
  static constexpr std::array commands{
      Command{"complete", "DATA", "Fill in a matrix with holes.", complete_command, true},
      Command{"fit", "DATA... FORMULA",
              "Fit a formula such as 'y ~ a*exp(-b*x)' to a table, or to its draws.", fit_command},
      Command{"predict", "MODEL [QUERY] -o FILE",
              "Evaluate a stored model at a query, or list its best items.", predict_command},
      Command{"run", "CONFIG", "Run any composition of plugins.", run_command, true},
      Command{"explain", "CONFIG", "Say what a config minimises, and how.", explain_command},
      Command{"sweep", "CONFIG", "Run seeded experiments over a grid.", sweep_command, true},
      Command{"plugins", "[NAME]", "List the plugins, or describe one.", plugins_command},
      Command{"presets", "[NAME]", "List the presets, or print one as a config.", presets_command},
      Command{"new-plugin", "KIND NAME", "Write a folder with a working plugin.",
              new_plugin_command},
      Command{"check", "LIBRARY", "Test a plugin library against its contracts.", check_command},
      Command{"completion", "SHELL", "Print the completion script for bash, zsh or fish.",
              completion_command},
      Command{"man", "", "Print the man page.", man_command},
  };
  return commands;
}

}  // namespace irls::driver
