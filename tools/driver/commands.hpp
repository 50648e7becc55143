// Each command declares its flags on the command line it is given, and returns the exit code.
#pragma once

#include "command_line.hpp"

namespace irls::driver {

inline constexpr int exit_success = 0;
inline constexpr int exit_check_failed = 1;
inline constexpr int exit_bad_input = 2;
inline constexpr int exit_stopped_early = 3;

int complete_command(CommandLine& line);
int fit_command(CommandLine& line);
int run_command(CommandLine& line);
int explain_command(CommandLine& line);
int sweep_command(CommandLine& line);
int predict_command(CommandLine& line);
int plugins_command(CommandLine& line);
int presets_command(CommandLine& line);
int completion_command(CommandLine& line);
int man_command(CommandLine& line);
int check_command(CommandLine& line);
int new_plugin_command(CommandLine& line);

}  // namespace irls::driver
