// The standard streams, which may be closed or failing. That must not cost a solve.
#pragma once

#include <fmt/format.h>

#include <cstdio>

namespace irls::driver {

/// Keeps a file that is opened later from taking the place of a closed stream, and turns the
/// signals of a failed write into errors.
void secure_streams();

/// Never throws. A failure of standard output is reported at the end.
template <class... Args>
void print_to(std::FILE* stream, fmt::format_string<Args...> format, Args&&... args) {
  const std::string text = fmt::format(format, std::forward<Args>(args)...);
  std::fwrite(text.data(), 1, text.size(), stream);
}

}  // namespace irls::driver
