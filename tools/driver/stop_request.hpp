#pragma once

#include <optional>
#include <string>

#include "irls/base/stopwatch.hpp"

namespace irls::driver {

/// Tells whether a run should stop. Creating one catches the first SIGINT and SIGTERM.
class StopRequest {
 public:
  explicit StopRequest(std::optional<double> time_limit);

  /// Why to stop, if there is a reason. Once there is one it stays. Any thread may ask.
  std::optional<std::string> reason() const;

 private:
  std::optional<double> time_limit_;
  Stopwatch clock_;
};

}  // namespace irls::driver
