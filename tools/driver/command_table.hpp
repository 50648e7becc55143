#pragma once

#include <span>

#include "command_line.hpp"

namespace irls::driver {

struct Command {
  const char* name;
  const char* operands;
  const char* summary;
  int (*run)(CommandLine&);
  /// Under mpirun, every process runs it. The others are left to the first.
  bool is_shared = false;
};

std::span<const Command> all_commands();

}  // namespace irls::driver
