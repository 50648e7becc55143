#include "irls/linalg/elementary.hpp"

#include <cmath>

#include "linalg/simd/targets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/simd/elementary.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// It must follow those.
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace irls::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <Elementary Function>
double plain_value(double x) {
  if (Function == Elementary::exp) return x < -746 ? 0 : std::exp(x);
  if (Function == Elementary::log) return std::log(x);
  return Function == Elementary::sin ? std::sin(x) : std::cos(x);
}

template <Elementary Function, class Tag>
HWY_INLINE hn::Vec<Tag> vector_value(Tag tag, hn::Vec<Tag> x) {
  if (Function == Elementary::exp) return hn::Exp(tag, x);
  if (Function == Elementary::log) return hn::Log(tag, x);
  return Function == Elementary::sin ? hn::Sin(tag, x) : hn::Cos(tag, x);
}

/// The vector code holds from `low` to `high`.
template <Elementary Function>
void apply_within(double low, double high, const double* in, double* out, Index count) {
  const hn::ScalableTag<double> tag;
  const auto lanes = static_cast<Index>(hn::Lanes(tag));
  Index k = 0;
  for (; k + lanes <= count; k += lanes) {
    const auto x = hn::LoadU(tag, in + k);
    if (!hn::AllTrue(tag, hn::And(hn::Gt(x, hn::Set(tag, low)), hn::Lt(x, hn::Set(tag, high))))) {
      for (Index n = k; n < k + lanes; ++n) out[n] = plain_value<Function>(in[n]);
    } else {
      hn::StoreU(vector_value<Function>(tag, x), tag, out + k);
    }
  }
  for (; k < count; ++k) out[k] = plain_value<Function>(in[k]);
}

void elementary_lanes(Elementary function, const double* in, double* out, Index count) {
  if (function == Elementary::exp) apply_within<Elementary::exp>(-100, 700, in, out, count);
  if (function == Elementary::log) apply_within<Elementary::log>(1e-300, 1e300, in, out, count);
  if (function == Elementary::sin) apply_within<Elementary::sin>(-3e4, 3e4, in, out, count);
  if (function == Elementary::cos) apply_within<Elementary::cos>(-3e4, 3e4, in, out, count);
}

}  // namespace irls::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace irls {
namespace simd {

HWY_EXPORT(elementary_lanes);

void dispatch_elementary(Elementary function, const double* in, double* out, Index count) {
  HWY_DYNAMIC_DISPATCH(elementary_lanes)(function, in, out, count);
}

}  // namespace simd

void apply_elementary(Elementary function, const double* in, double* out, Index count) {
  simd::dispatch_elementary(function, in, out, count);
}

}  // namespace irls
#endif
