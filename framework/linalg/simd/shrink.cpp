#include "linalg/simd/shrink.hpp"

#include "linalg/simd/targets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/simd/shrink.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace irls::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// As many rows as there are lanes.
template <class Tag>
HWY_INLINE void reflect_lanes(Tag tag, const RowReflection& pass, Index first) {
  const Index end = first + pass.cols * pass.stride;
  const auto moved = [&](Index at) HWY_ATTR {
    return hn::MulAdd(hn::Set(tag, pass.inflow), hn::LoadU(tag, pass.image + at),
                      hn::LoadU(tag, pass.sum + at));
  };
  auto squares = hn::Zero(tag);
  for (Index at = first; at < end; at += pass.stride)
    squares = hn::MulAdd(moved(at), moved(at), squares);
  const auto cut = hn::Set(tag, pass.cut);
  const auto share = hn::Div(cut, hn::Max(hn::Sqrt(squares), cut));
  const auto to_image = hn::Sub(hn::Add(share, share), hn::Set(tag, 1));
  const auto to_sum =
      hn::MulAdd(hn::Set(tag, pass.relaxation), share, hn::Set(tag, 1 - pass.relaxation));
  for (Index at = first; at < end; at += pass.stride) {
    const auto v = moved(at);
    hn::StoreU(
        hn::MulAdd(hn::Set(tag, pass.kept), hn::LoadU(tag, pass.image + at), hn::Mul(to_image, v)),
        tag, pass.image + at);
    hn::StoreU(hn::Mul(to_sum, v), tag, pass.sum + at);
  }
}

void reflect_all_lanes(RowReflection pass) {
  const hn::ScalableTag<double> tag;
  const auto lanes = static_cast<Index>(hn::Lanes(tag));
  Index row = 0;
  for (; row + lanes <= pass.rows; row += lanes) reflect_lanes(tag, pass, row);
  for (; row < pass.rows; ++row) reflect_lanes(hn::CappedTag<double, 1>(), pass, row);
}

}  // namespace irls::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace irls::simd {

HWY_EXPORT(reflect_all_lanes);

void reflect_rows(const RowReflection& pass) { HWY_DYNAMIC_DISPATCH(reflect_all_lanes)(pass); }

}  // namespace irls::simd
#endif
