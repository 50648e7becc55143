// Stopping a solve inside an iteration.
#pragma once

#include <atomic>
#include <exception>

#include "irls/base/core.hpp"

namespace irls {

/// A solve was interrupted before it had an iterate.
class IRLS_API Interrupted : public std::exception {
 public:
  const char* what() const noexcept override { return "interrupted"; }
};

/// While it lives, solves on this thread and on its loops watch a flag, which may be null. Once
/// that is set, the next parallel_for in an iteration gives the iteration up, and the solve ends as
/// cancelled with the iterate before it. Its observer hears of that iterate once more.
class IRLS_API InterruptScope {
 public:
  explicit InterruptScope(const std::atomic<bool>* flag, bool is_armed = false);
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  ~InterruptScope();

  /// The flag that this thread watches.
  static const std::atomic<bool>* flag();
  /// Whether a loop may throw Interrupted now. Only the engine arms a scope.
  static bool is_armed();

 private:
  const std::atomic<bool>* outer_flag_;
  bool was_armed_;
};

}  // namespace irls
