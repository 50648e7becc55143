// The butterflies of eight Fourier transforms at once, one in each vector lane.
#pragma once

#include <span>

#include "irls/base/core.hpp"

namespace irls::simd {

inline constexpr Index fourier_lanes = 8;
inline constexpr Index largest_radix = 31;

/// One element of each of the transforms.
struct alignas(64) ComplexLanes {
  double re[fourier_lanes];
  double im[fourier_lanes];
};

/// Transforms in place by decimation in frequency, which leaves the digits of each frequency
/// reversed. The length is the product of `radices`, and roots[k] = exp(−2πi k / length).
void butterflies(ComplexLanes* data, std::span<const Index> radices,
                 std::span<const Complex> roots);

/// to[k] = conj(factors[k] · from[places[k]]), where factors[k] has a value for each lane.
void conjugate_product(const ComplexLanes* from, std::span<const Index> places,
                       const ComplexLanes* factors, ComplexLanes* to);

}  // namespace irls::simd
