#pragma once

namespace irls::driver {

/// Every iteration frees and allocates the same large arrays, and reads them at random. So freed
/// memory is kept, which saves page faults, and the heap gets huge pages, which saves TLB misses.
void tune_allocator();

}  // namespace irls::driver
