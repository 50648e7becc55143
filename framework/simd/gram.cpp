#include <algorithm>
#include <array>

#include "simd/kernels.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/gram.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace irls::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, batch>;
constexpr Index float_lanes = hn::MaxLanes(Floats());

/// Where entry (row, col) of a batch's lower triangles starts.
constexpr Index triangle(Index row, Index col) { return (row * (row + 1) / 2 + col) * batch; }

/// Sums the tile of one line's Gram block that has `Height` rows from `top` and one vector of
/// columns from `left`, and stores what of it lies in the lower triangle.
template <Index Height>
void gram_tile(const GramOperands& in, Index line, Index top, Index left, float* out) {
  const Floats tag;
  hn::Vec<Floats> sums[Height];
  HWY_UNROLL(16)
  for (auto& sum : sums) sum = hn::Zero(tag);
  const std::int32_t* crossing = in.lines.crossing.data();
  const Index last_slot = in.lines.start.back() - 1;
  for (Index slot = in.lines.start[line], end = in.lines.start[line + 1]; slot < end; ++slot) {
    hwy::Prefetch(in.records + crossing[std::min(slot + 24, last_slot)] * in.stride + left);
    const float* record = in.records + crossing[slot] * in.stride;
    auto part = hn::Load(tag, record + left);
    if (in.weights) {
      part = hn::Mul(part, hn::Set(tag, static_cast<float>(in.weights[in.lines.cell[slot]])));
    }
    HWY_UNROLL(16)
    for (Index i = 0; i < Height; ++i) {
      sums[i] = hn::MulAdd(hn::Set(tag, record[top + i]), part, sums[i]);
    }
  }
  HWY_ALIGN float tile[Height][float_lanes];
  HWY_UNROLL(16)
  for (Index i = 0; i < Height; ++i) hn::Store(sums[i], tag, tile[i]);
  for (Index i = std::max(top, left); i < std::min(top + Height, in.order); ++i) {
    float* row = out + triangle(i, left);
    const Index count = std::min(float_lanes, i + 1 - left);
    HWY_UNROLL(4)
    for (Index j = 0; j < count; ++j) row[j * batch] = tile[i - top][j];
  }
}

/// Factorises the blocks in one vector's lanes.
void factorise_lanes(float* blocks, Index order, const double* shift) {
  const Floats tag;
  const auto at = [&](Index i, Index j) HWY_ATTR { return hn::Load(tag, blocks + triangle(i, j)); };
  auto trace = hn::Zero(tag);
  for (Index i = 0; i < order; ++i) trace = hn::Add(trace, at(i, i));
  // Covers the rounding of the sums, so that a singular block still has a factor.
  const auto ridge = hn::MulAdd(trace, hn::Set(tag, 1e-6F), hn::Set(tag, 1e-15F));
  for (Index j = 0; j < order; ++j) {
    auto pivot = hn::Zero(tag);
    for (Index i = j; i < order; ++i) {
      auto entry = at(i, j);
      for (Index k = 0; k < j; ++k) entry = hn::NegMulAdd(at(i, k), at(j, k), entry);
      if (i == j) {
        entry = hn::Add(hn::Max(entry, hn::Zero(tag)), hn::Set(tag, static_cast<float>(shift[i])));
        pivot = hn::Div(hn::Set(tag, 1), hn::Sqrt(hn::Add(entry, ridge)));
      }
      hn::Store(i == j ? pivot : hn::Mul(entry, pivot), tag, blocks + triangle(i, j));
    }
  }
}

void factorise_batch(const GramOperands& in, Index first, float* factors) {
  constexpr std::array tiles{gram_tile<4>, gram_tile<8>, gram_tile<12>, gram_tile<16>};
  constexpr Index tallest = float_lanes == 16 ? 16 : 8;  // what fits in the registers
  const Index count = std::min(batch, in.lines.count() - first);
  if (count < batch) std::fill_n(factors, triangle(in.order, 0), 0.0F);
  for (Index lane = 0; lane < count; ++lane) {
    for (Index left = 0; left < in.order; left += float_lanes) {
      for (Index top = left / 4 * 4; top < in.order; top += tallest) {
        tiles[(std::min(tallest, in.order - top) - 1) / 4](in, first + lane, top, left,
                                                           factors + lane);
      }
    }
  }
  for (Index lane = 0; lane < batch; lane += float_lanes) {
    factorise_lanes(factors + lane, in.order, in.shift);
  }
}

template <class T>
void solve_any(const float* factors, Index order, Index stride, const T* b, T* x, T* scratch) {
  const hn::CappedTag<T, batch> tag;
  const hn::RebindToSigned<decltype(tag)> index_tag;
  constexpr Index lanes = hn::MaxLanes(tag);
  HWY_ALIGN hwy::MakeSigned<T> starts[lanes];
  for (Index lane = 0; lane < lanes; ++lane) starts[lane] = lane * stride;
  const auto records = hn::Load(index_tag, starts);
  const auto at = [&](Index i) HWY_ATTR { return hn::Load(tag, scratch + i * lanes); };

  for (Index lane = 0; lane < batch; lane += lanes) {
    const auto factor = [&](Index i, Index j) HWY_ATTR {
      const auto entry =
          hn::Load(hn::Rebind<float, decltype(tag)>(), factors + triangle(i, j) + lane);
      if constexpr (std::is_same_v<T, float>) {
        return entry;
      } else {
        return hn::PromoteTo(tag, entry);
      }
    };
    for (Index i = 0; i < order; ++i) {
      auto sum = hn::GatherIndex(tag, b + lane * stride + i, records);
      for (Index j = 0; j < i; ++j) sum = hn::NegMulAdd(factor(i, j), at(j), sum);
      hn::Store(hn::Mul(sum, factor(i, i)), tag, scratch + i * lanes);
    }
    for (Index n = 0; n < lanes * stride; n += lanes)
      hn::Store(hn::Zero(tag), tag, x + lane * stride + n);
    for (Index i = order - 1; i >= 0; --i) {
      auto sum = at(i);
      for (Index j = order - 1; j > i; --j) sum = hn::NegMulAdd(factor(j, i), at(j), sum);
      sum = hn::Mul(sum, factor(i, i));
      hn::Store(sum, tag, scratch + i * lanes);
      hn::ScatterIndex(sum, tag, x + lane * stride + i, records);
    }
  }
}

void solve_single(const float* factors, Index order, Index stride, const float* b, float* x,
                  float* scratch) {
  solve_any(factors, order, stride, b, x, scratch);
}

void solve_double(const float* factors, Index order, Index stride, const double* b, double* x,
                  double* scratch) {
  solve_any(factors, order, stride, b, x, scratch);
}

}  // namespace irls::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace irls::simd {

HWY_EXPORT(factorise_batch);
HWY_EXPORT(solve_single);
HWY_EXPORT(solve_double);

void factorise_batch(const GramOperands& operands, Index first, float* factors) {
  HWY_DYNAMIC_DISPATCH(factorise_batch)(operands, first, factors);
}

void solve_batch(const float* factors, Index order, Index stride, const float* b, float* x,
                 float* scratch) {
  HWY_DYNAMIC_DISPATCH(solve_single)(factors, order, stride, b, x, scratch);
}

void solve_batch(const float* factors, Index order, Index stride, const double* b, double* x,
                 double* scratch) {
  HWY_DYNAMIC_DISPATCH(solve_double)(factors, order, stride, b, x, scratch);
}

}  // namespace irls::simd
#endif
