#include "linalg/blas_runtime.hpp"

#include <cblas.h>
#include <sys/mman.h>
#include <tbb/info.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <vector>

#include "base/memory.hpp"
#include "irls/base/parallel.hpp"
#include "irls/base/resources.hpp"

// Not every build of OpenBLAS exports these.
extern "C" {
[[gnu::weak]] int blas_thread_shutdown_();
[[gnu::weak]] void* blas_memory_alloc(int);
[[gnu::weak]] void blas_memory_free(void*);
}

namespace irls::lapack {
namespace {

/// Each of OpenBLAS's threads that has been ended left its buffer behind.
int buffers_from_threads = 0;

// oneTBB owns the threads of a solve. Threads inside OpenBLAS would compete with it, and would make
// the last bits of a result depend on their number.
struct Scopes {
  std::mutex mutex;
  std::atomic<int> count = 0;
  int hosts_blas_threads = 1;
  /// The most threads, or 0 for any number.
  int cap = threads_of_control_groups();
  bool has_buffers = false;
  ThreadLimit limit{0};

  static int threads_of_control_groups() {
    const double processors = std::ceil(control_group_limits().processors);
    return processors < tbb::info::default_concurrency() ? static_cast<int>(processors) : 0;
  }
};

Scopes& scopes() {
  static Scopes all;
  return all;
}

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
  Scopes& all = scopes();
  const std::lock_guard lock(all.mutex);
  if (all.has_buffers) return;
  const int buffers = map_buffers();
  all.cap = all.cap > 0 ? std::min(all.cap, buffers) : buffers;
  all.has_buffers = true;
  if (all.count > 0) all.limit = ThreadLimit(all.cap);
}

CallScope::CallScope() {
  if (scopes().count.load(std::memory_order_relaxed) == 0) own_.emplace();
}

}  // namespace irls::lapack

namespace irls {

ComputeScope::ComputeScope() {
  lapack::Scopes& all = lapack::scopes();
  const std::lock_guard lock(all.mutex);
  if (all.count == 0) {
    all.limit = ThreadLimit(all.cap);
    all.hosts_blas_threads = openblas_get_num_threads();
    if (all.hosts_blas_threads != 1) openblas_set_num_threads(1);
  }
  ++all.count;
}

ComputeScope::~ComputeScope() {
  lapack::Scopes& all = lapack::scopes();
  const std::lock_guard lock(all.mutex);
  if (--all.count > 0) return;
  all.limit = ThreadLimit(0);
  if (all.hosts_blas_threads != 1) openblas_set_num_threads(all.hosts_blas_threads);
}

void end_blas_threads() {
  const int workers = openblas_get_num_threads() - 1;
  openblas_set_num_threads(1);
  if (blas_thread_shutdown_ && blas_thread_shutdown_() == 0) lapack::buffers_from_threads = workers;
}

}  // namespace irls
