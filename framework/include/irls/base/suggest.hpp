#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

/// " Did you mean 'x'?" for the name nearest to `word`, or nothing if none is near.
IRLS_API std::string did_you_mean(std::string_view word, const std::vector<std::string>& names);

/// "unknown WHAT 'word'.", then the nearest name and the list of `names`.
IRLS_API std::string unknown_name(std::string_view what, std::string_view word,
                                  const std::vector<std::string>& names);

}  // namespace irls
