#pragma once

#include "command_line.hpp"

namespace irls::driver {

void add_fit_flags(CommandLine& line);

/// The config that the operands and those flags of `irls fit` state.
Value config_of_fit(const CommandLine& line);

}  // namespace irls::driver
