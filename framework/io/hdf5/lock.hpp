#pragma once

#include <mutex>

namespace irls::files::hdf5 {

/// Most builds of libhdf5 serve one thread at a time. Whoever calls it holds this, matio too.
inline std::unique_lock<std::mutex> library_lock() {
  static std::mutex mutex;
  return std::unique_lock(mutex);
}

}  // namespace irls::files::hdf5
