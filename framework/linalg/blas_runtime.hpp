// OpenBLAS's threads, memory and choice of code.
#pragma once

#include <optional>
#include <string>

#include "irls/linalg/compute_scope.hpp"

namespace irls::lapack {

/// The processor family whose code OpenBLAS has picked. The last bits of a result depend on it.
std::string kernel_name();

/// OpenBLAS maps a large buffer for each thread that calls it, and tries for ever if it cannot.
/// Under a limit such as `ulimit -v`, this maps the buffers now and holds the threads to their
/// number. Throws std::bad_alloc if there is no room for one.
void reserve_buffers();

/// A ComputeScope for one call of BLAS, which costs nothing inside another.
class CallScope {
 public:
  CallScope();

 private:
  std::optional<ComputeScope> own_;
};

}  // namespace irls::lapack
