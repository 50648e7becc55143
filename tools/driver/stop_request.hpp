#pragma once

#include <chrono>
#include <optional>
#include <string>

namespace irls::driver {

/// Tells whether a run should stop. Creating one catches the first SIGINT and SIGTERM.
class StopRequest {
 public:
  explicit StopRequest(std::optional<double> time_limit);

  /// Why to stop, if there is a reason. Once there is one it stays. Any thread may ask.
  std::optional<std::string> reason() const;

 private:
  std::optional<double> time_limit_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace irls::driver
