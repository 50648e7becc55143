#include "irls/base/parallel.hpp"

#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>

#include "base/whole_loop.hpp"
#include "irls/base/interrupt.hpp"

namespace irls {

void parallel_for(Index count, Index grain, const std::function<void(Index, Index)>& body) {
  if (count <= 0) return;
  const std::atomic<bool>* flag = InterruptScope::flag();
  const bool is_armed = InterruptScope::is_armed();
  const auto check = [=] {
    if (is_armed && flag->load(std::memory_order_relaxed)) throw Interrupted();
  };
  check();
  if (count <= grain) return body(0, count);
  auto context = whole_loop();
  tbb::parallel_for(
      Index{0}, (count + grain - 1) / grain,
      [&](Index piece) {
        const InterruptScope scope(flag, is_armed);
        check();
        body(piece * grain, std::min(count, (piece + 1) * grain));
      },
      context);
}

Index grain_for(double flops) {
  constexpr double flops_per_task = 1e5;
  return std::max<Index>(1, static_cast<Index>(flops_per_task / std::max(flops, 1.0)));
}

Index usable_threads() {
  const auto allowed =
      tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism);
  return std::min<Index>(allowed, tbb::this_task_arena::max_concurrency());
}

ThreadLimit::ThreadLimit(int threads) {
  if (threads > 0) {
    control_ = std::make_shared<tbb::global_control>(tbb::global_control::max_allowed_parallelism,
                                                     threads);
  }
}

}  // namespace irls
