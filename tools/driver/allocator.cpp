#include "allocator.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace irls::driver {

void tune_allocator() {
#if defined(__GLIBC__) && !defined(IRLS_SANITIZE)
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  rlimit cap{};
  if (getrlimit(RLIMIT_AS, &cap) != 0 || cap.rlim_cur != RLIM_INFINITY) return;
  // Address space only: no page is touched here.
  const std::size_t page = sysconf(_SC_PAGESIZE);
  const std::size_t size = sysconf(_SC_PHYS_PAGES) / 4 * page;
  if (void* heap = std::aligned_alloc(page, size)) {
    madvise(heap, size, MADV_HUGEPAGE);
    std::free(heap);
  }
#endif
}

}  // namespace irls::driver
