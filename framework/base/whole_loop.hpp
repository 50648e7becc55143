#pragma once

#include <tbb/task_group.h>

namespace irls {

/// The context for every loop on oneTBB. Without it, an exception in another piece of an enclosing
/// loop would cancel this one, which would then return as if it had done its work.
inline tbb::task_group_context whole_loop() { return {tbb::task_group_context::isolated}; }

}  // namespace irls
