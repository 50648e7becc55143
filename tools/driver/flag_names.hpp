#pragma once

#include <string>
#include <string_view>

namespace irls::driver {

/// The flag for a key of the [read] table, without its dashes.
std::string flag_of(std::string key);

/// The library's messages name config keys and options in backticks. This puts the driver's flags
/// in their place, so that "set `read.header = false`" becomes "pass --no-header".
std::string with_flags(std::string_view message);

}  // namespace irls::driver
