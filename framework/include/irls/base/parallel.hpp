// Loops on oneTBB. Work is always cut at the same places, so results have the same bits at any
// thread count.
#pragma once

#include <functional>
#include <memory>

#include "irls/base/core.hpp"

namespace irls {

/// Calls body(begin, end) on the pieces [0, grain), [grain, 2 grain), ... of [0, count).
IRLS_API void parallel_for(Index count, Index grain, const std::function<void(Index, Index)>& body);

/// The grain at which items of `flops` operations each are worth a task.
IRLS_API Index grain_for(double flops);

/// How many threads a loop may get now. No result may depend on it.
IRLS_API Index usable_threads();

/// Caps the number of threads while it lives. Zero means one per core.
class IRLS_API ThreadLimit {
 public:
  explicit ThreadLimit(int threads);

 private:
  std::shared_ptr<void> control_;
};

}  // namespace irls
