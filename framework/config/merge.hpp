#pragma once

#include "irls/base/value.hpp"

namespace irls {

/// Lays `changes` over `base`, as a config's own keys go over those of its preset.
void merge(Value& base, const Value& changes);

}  // namespace irls
