#include "linalg/simd/butterflies.hpp"

#include "linalg/simd/targets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/simd/butterflies.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace irls::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using LaneTag = hn::CappedTag<double, fourier_lanes>;
constexpr Index lane_step = hn::MaxLanes(LaneTag());

struct Pair {
  hn::Vec<LaneTag> re;
  hn::Vec<LaneTag> im;
};

HWY_INLINE Pair load(const ComplexLanes& from, Index lane) {
  return {hn::Load(LaneTag(), from.re + lane), hn::Load(LaneTag(), from.im + lane)};
}
HWY_INLINE void store(const Pair& value, ComplexLanes& to, Index lane) {
  hn::Store(value.re, LaneTag(), to.re + lane);
  hn::Store(value.im, LaneTag(), to.im + lane);
}
HWY_INLINE Pair splat(const Complex& value) {
  return {hn::Set(LaneTag(), value.real()), hn::Set(LaneTag(), value.imag())};
}
HWY_INLINE Pair plus(const Pair& a, const Pair& b) {
  return {hn::Add(a.re, b.re), hn::Add(a.im, b.im)};
}
HWY_INLINE Pair minus(const Pair& a, const Pair& b) {
  return {hn::Sub(a.re, b.re), hn::Sub(a.im, b.im)};
}
HWY_INLINE Pair product(const Pair& a, const Pair& b) {
  return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
          hn::MulAdd(a.im, b.re, hn::Mul(a.re, b.im))};
}

/// The elements at[0], at[gap], ... are combined, and result q is multiplied by roots[q · turn].
HWY_INLINE void radix_four(ComplexLanes* at, Index gap, const Complex* roots, Index turn,
                           Index lane) {
  const Pair a = load(at[0], lane);
  const Pair b = load(at[gap], lane);
  const Pair c = load(at[2 * gap], lane);
  const Pair d = load(at[3 * gap], lane);
  const Pair even = plus(a, c);
  const Pair odd = plus(b, d);
  const Pair near = minus(a, c);
  const Pair turned{hn::Sub(b.im, d.im), hn::Sub(d.re, b.re)};
  store(plus(even, odd), at[0], lane);
  store(product(plus(near, turned), splat(roots[turn])), at[gap], lane);
  store(product(minus(even, odd), splat(roots[2 * turn])), at[2 * gap], lane);
  store(product(minus(near, turned), splat(roots[3 * turn])), at[3 * gap], lane);
}

HWY_INLINE void radix_two(ComplexLanes* at, Index gap, const Complex* roots, Index turn,
                          Index lane) {
  const Pair a = load(at[0], lane);
  const Pair b = load(at[gap], lane);
  store(plus(a, b), at[0], lane);
  store(product(minus(a, b), splat(roots[turn])), at[gap], lane);
}

/// Results q and radix − q share their products, as their roots are conjugate.
HWY_INLINE void odd_radix(ComplexLanes* at, Index gap, std::span<const Complex> roots, Index turn,
                          Index lane, Index radix) {
  ComplexLanes sums[largest_radix / 2 + 1];
  ComplexLanes differences[largest_radix / 2 + 1];
  const Pair first = load(at[0], lane);
  Pair total = first;
  for (Index k = 1; 2 * k < radix; ++k) {
    const Pair a = load(at[k * gap], lane);
    const Pair b = load(at[(radix - k) * gap], lane);
    store(plus(a, b), sums[k], 0);
    store(minus(a, b), differences[k], 0);
    total = plus(total, plus(a, b));
  }
  store(total, at[0], lane);
  const Index unit = std::ssize(roots) / radix;
  for (Index q = 1; 2 * q < radix; ++q) {
    Pair cosines = first;
    Pair sines = splat(0);
    for (Index k = 1, power = q; 2 * k < radix; ++k, power += power + q < radix ? q : q - radix) {
      const Pair root = splat(roots[power * unit]);
      const Pair sum = load(sums[k], 0);
      const Pair difference = load(differences[k], 0);
      cosines = {hn::MulAdd(root.re, sum.re, cosines.re), hn::MulAdd(root.re, sum.im, cosines.im)};
      sines = {hn::NegMulAdd(root.im, difference.im, sines.re),
               hn::MulAdd(root.im, difference.re, sines.im)};
    }
    store(product(plus(cosines, sines), splat(roots[q * turn])), at[q * gap], lane);
    store(product(minus(cosines, sines), splat(roots[(radix - q) * turn])), at[(radix - q) * gap],
          lane);
  }
}

/// One block at a time down to the end, so that the later stages stay in the cache.
void run_stages(ComplexLanes* data, Index span, std::span<const Index> radices,
                std::span<const Complex> roots, Index stride) {
  const Index radix = radices.front();
  const Index gap = span / radix;
  for (Index j = 0; j < gap; ++j) {
    for (Index lane = 0; lane < fourier_lanes; lane += lane_step) {
      if (radix == 4) {
        radix_four(data + j, gap, roots.data(), j * stride, lane);
      } else if (radix == 2) {
        radix_two(data + j, gap, roots.data(), j * stride, lane);
      } else {
        odd_radix(data + j, gap, roots, j * stride, lane, radix);
      }
    }
  }
  for (Index q = 0; q < radix && gap > 1; ++q) {
    if (gap == 4) {
      for (Index lane = 0; lane < fourier_lanes; lane += lane_step)
        radix_four(data + 4 * q, 1, roots.data(), 0, lane);
    } else {
      run_stages(data + q * gap, gap, radices.subspan(1), roots, stride * radix);
    }
  }
}

void multiply_lanes(const ComplexLanes* from, std::span<const Index> places,
                    const ComplexLanes* factors, ComplexLanes* to) {
  for (std::size_t k = 0; k < places.size(); ++k) {
    for (Index lane = 0; lane < fourier_lanes; lane += lane_step) {
      const Pair value = product(load(from[places[k]], lane), load(factors[k], lane));
      store({value.re, hn::Neg(value.im)}, to[k], lane);
    }
  }
}

}  // namespace irls::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace irls::simd {

HWY_EXPORT(run_stages);
HWY_EXPORT(multiply_lanes);

void butterflies(ComplexLanes* data, std::span<const Index> radices,
                 std::span<const Complex> roots) {
  if (radices.empty()) return;
  HWY_DYNAMIC_DISPATCH(run_stages)(data, std::ssize(roots), radices, roots, 1);
}

void conjugate_product(const ComplexLanes* from, std::span<const Index> places,
                       const ComplexLanes* factors, ComplexLanes* to) {
  HWY_DYNAMIC_DISPATCH(multiply_lanes)(from, places, factors, to);
}

}  // namespace irls::simd
#endif
