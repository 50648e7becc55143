// Sharing a process with a host that uses the same OpenBLAS and oneTBB.
#pragma once

#include "irls/base/core.hpp"

namespace irls {

/// While any lives, OpenBLAS has one thread, and oneTBB no more than the process's control groups
/// and memory allow. The last to end restores both. The library's own entry points make one.
class IRLS_API ComputeScope {
 public:
  ComputeScope();
  ComputeScope(const ComputeScope&) = delete;
  ComputeScope& operator=(const ComputeScope&) = delete;
  ~ComputeScope();
};

/// For a program that has OpenBLAS to itself: ends its idle threads for good, which would otherwise
/// spin for a while and keep their buffers.
IRLS_API void end_blas_threads();

}  // namespace irls
