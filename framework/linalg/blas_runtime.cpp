#include "linalg/blas_runtime.hpp"

#include <cblas.h>
#include <sys/mman.h>
#include <tbb/info.h>

#include <algorithm>
#include <vector>

#include "base/memory.hpp"
#include "irls/base/parallel.hpp"

// Not every build of OpenBLAS exports these.
extern "C" {
[[gnu::weak]] int blas_thread_shutdown_();
[[gnu::weak]] void* blas_memory_alloc(int);
[[gnu::weak]] void blas_memory_free(void*);
}

namespace irls::lapack {
namespace {

// oneTBB owns the threads. Threads inside OpenBLAS would compete with it, and would make the last
// bits of a result depend on their number. Even idle ones spin for a while, so they are ended.
// Each leaves its buffer behind.
const int buffers_from_threads = [] {
  const int workers = openblas_get_num_threads() - 1;
  openblas_set_num_threads(1);
  return blas_thread_shutdown_ && blas_thread_shutdown_() == 0 ? workers : 0;
}();

constexpr std::size_t buffer_bytes = 129 << 20;

bool has_room_for_a_buffer() {
  void* trial =
      mmap(nullptr, buffer_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return trial != MAP_FAILED && munmap(trial, buffer_bytes) == 0;
}

/// Returns how many there are. New ones take at most a third of the memory.
int map_buffers() {
  const int affordable =
      std::max({1, buffers_from_threads, static_cast<int>(memory_limit() / 3 / buffer_bytes)});
  std::vector<void*> buffers;
  while (std::ssize(buffers) < std::min(affordable, tbb::info::default_concurrency()) &&
         (std::ssize(buffers) < buffers_from_threads || has_room_for_a_buffer()))
    buffers.push_back(blas_memory_alloc(0));
  if (buffers.empty()) throw std::bad_alloc();
  for (void* buffer : buffers) blas_memory_free(buffer);  // which keeps it for the next call
  return static_cast<int>(buffers.size());
}

}  // namespace

std::string kernel_name() { return openblas_get_corename(); }

void reserve_buffers() {
  if (!blas_memory_alloc || !blas_memory_free || !mapping_limit()) return;
  static const ThreadLimit threads(map_buffers());
}

}  // namespace irls::lapack
