// A small file can declare, or unpack to, more than the machine holds.
#pragma once

#include "core/memory.hpp"
#include "irls/error.hpp"

namespace irls::files {

inline Index memory_size() {
  static const Index bytes = static_cast<Index>(memory_limit());
  return bytes;
}

inline void require_memory(Shape shape, Index bytes_per_cell) {
  if (shape.size() > memory_size() / bytes_per_cell) {
    throw Error("a dense {} x {} array would not fit in memory", shape.rows, shape.cols);
  }
}

/// Unpacked bytes may take an eighth of the memory: a buffer doubles as it grows, and is then
/// parsed.
inline void require_room_to_unpack(std::size_t bytes) {
  if (bytes > static_cast<std::size_t>(memory_size() / 8)) {
    throw Error("it unpacks to over {} MB, which would not fit in memory", bytes / 1'000'000);
  }
}

}  // namespace irls::files
