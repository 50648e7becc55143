#pragma once

#include <string>

#include "irls/base/value.hpp"

namespace irls::driver {

/// On one line. A number that is not finite becomes null.
std::string to_json(const Value& value);

}  // namespace irls::driver
