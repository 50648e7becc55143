#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <utility>

#include "irls/base/core.hpp"

namespace irls {

/// Input that cannot be used. The message names the file, line or key, and the cause.
class IRLS_API Error : public std::runtime_error {
 public:
  template <class... Args>
  explicit Error(fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

/// A computation that failed on valid input. The engine stops and keeps the last good iterate.
class IRLS_API Breakdown : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace irls
