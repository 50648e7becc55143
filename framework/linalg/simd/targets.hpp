// The instruction sets that the kernels are compiled for. Include it before Highway.
#pragma once

// An x86 processor without AVX2 gets the portable loops. The kernels keep arrays of vectors in
// registers, which Arm's scalable vectors do not allow, so every arm64 processor gets NEON.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
