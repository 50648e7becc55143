#include <algorithm>
#include <array>
#include <limits>

#include "linalg/simd/kernels.hpp"
#include "linalg/simd/targets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/simd/gram.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace irls::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::CappedTag<T, 64 / sizeof(T)>;
template <class T>
constexpr Index lanes_of = hn::MaxLanes(Tag<T>());

/// Where entry (row, col) of a batch's lower triangles starts.
constexpr Index triangle(Index row, Index col) { return (row * (row + 1) / 2 + col) * batch; }

/// Sums the tile of one line's Gram block that has `Height` rows from `top` and one vector of
/// columns from `left`, and stores what of it lies in the lower triangle.
template <class T, Index Height, class Columns = Tag<T>>
void gram_tile(const GramOperands<T>& in, Index line, Index top, Index left, T* out) {
  const Columns tag;
  hn::Vec<Columns> sums[Height];
  HWY_UNROLL(16)
  for (auto& sum : sums) sum = hn::Zero(tag);
  const std::int32_t* crossing = in.lines.crossing.data();
  const Index last_slot = in.lines.start.back() - 1;
  for (Index slot = in.lines.start[line], end = in.lines.start[line + 1]; slot < end; ++slot) {
    hwy::Prefetch(in.records + crossing[std::min(slot + 24, last_slot)] * in.stride + left);
    const T* record = in.records + crossing[slot] * in.stride;
    auto part = hn::Load(tag, record + left);
    if (in.weights) {
      part = hn::Mul(part, hn::Set(tag, static_cast<T>(in.weights[in.lines.cell[slot]])));
    }
    HWY_UNROLL(16)
    for (Index i = 0; i < Height; ++i) {
      sums[i] = hn::MulAdd(hn::Set(tag, record[top + i]), part, sums[i]);
    }
  }
  HWY_ALIGN T tile[Height][lanes_of<T>];
  HWY_UNROLL(16)
  for (Index i = 0; i < Height; ++i) hn::Store(sums[i], tag, tile[i]);
  for (Index i = std::max(top, left); i < std::min(top + Height, in.order); ++i) {
    T* row = out + triangle(i, left);
    const Index count = std::min(lanes_of<T>, i + 1 - left);
    HWY_UNROLL(4)
    for (Index j = 0; j < count; ++j) row[j * batch] = tile[i - top][j];
  }
}

/// Factorises the blocks in one vector's lanes.
template <class T>
void factorise_lanes(T* blocks, Index order, const double* shift) {
  const Tag<T> tag;
  const auto at = [&](Index i, Index j) HWY_ATTR { return hn::Load(tag, blocks + triangle(i, j)); };
  auto trace = hn::Zero(tag);
  for (Index i = 0; i < order; ++i) trace = hn::Add(trace, at(i, i));
  constexpr T rounding = std::numeric_limits<T>::epsilon();
  // Covers the rounding of the sums, so that a singular block still has a factor.
  const auto ridge =
      hn::MulAdd(trace, hn::Set(tag, 8 * rounding), hn::Set(tag, rounding * rounding / 10));
  for (Index j = 0; j < order; ++j) {
    auto pivot = hn::Zero(tag);
    for (Index i = j; i < order; ++i) {
      auto entry = at(i, j);
      for (Index k = 0; k < j; ++k) entry = hn::NegMulAdd(at(i, k), at(j, k), entry);
      if (i == j) {
        entry = hn::Add(hn::Max(entry, hn::Zero(tag)), hn::Set(tag, static_cast<T>(shift[i])));
        pivot = hn::Div(hn::Set(tag, 1), hn::Sqrt(hn::Add(entry, ridge)));
      }
      hn::Store(i == j ? pivot : hn::Mul(entry, pivot), tag, blocks + triangle(i, j));
    }
  }
}

template <class T>
void sum_any(const GramOperands<T>& in, Index first, T* blocks) {
  constexpr std::array tiles{gram_tile<T, 4>, gram_tile<T, 8>, gram_tile<T, 12>, gram_tile<T, 16>};
  constexpr Index tallest = lanes_of<T> * sizeof(T) == 64 ? 16 : 8;  // what fits in the registers
  constexpr Index half_line = 32 / sizeof(T);
  constexpr auto narrow_tile = gram_tile<T, half_line, hn::CappedTag<T, half_line>>;
  const Index count = std::min(batch, in.lines.count() - first);
  if (count < batch) std::fill_n(blocks, triangle(in.order, 0), T{});
  for (Index lane = 0; lane < count; ++lane) {
    if (in.stride < lanes_of<T>) {
      narrow_tile(in, first + lane, 0, 0, blocks + lane);
      continue;
    }
    for (Index left = 0; left < in.order; left += lanes_of<T>) {
      for (Index top = left / 4 * 4; top < in.order; top += tallest) {
        tiles[(std::min(tallest, in.order - top) - 1) / 4](in, first + lane, top, left,
                                                           blocks + lane);
      }
    }
  }
}

template <class T>
void factorise_any(T* blocks, Index order, const double* shift) {
  for (Index lane = 0; lane < batch; lane += lanes_of<T>)
    factorise_lanes(blocks + lane, order, shift);
}

template <class F, class T>
void solve_any(const F* factors, Index order, Index stride, const T* b, T* x, T* scratch) {
  const Tag<T> tag;
  const hn::RebindToSigned<decltype(tag)> index_tag;
  constexpr Index lanes = hn::MaxLanes(tag);
  HWY_ALIGN hwy::MakeSigned<T> starts[lanes];
  for (Index lane = 0; lane < lanes; ++lane) starts[lane] = lane * stride;
  const auto records = hn::Load(index_tag, starts);
  const auto at = [&](Index i) HWY_ATTR { return hn::Load(tag, scratch + i * lanes); };

  for (Index lane = 0; lane < batch; lane += lanes) {
    const auto factor = [&](Index i, Index j) HWY_ATTR {
      const auto entry = hn::Load(hn::Rebind<F, decltype(tag)>(), factors + triangle(i, j) + lane);
      if constexpr (std::is_same_v<T, F>) {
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
      hn::StoreU(hn::Zero(tag), tag, x + lane * stride + n);
    for (Index i = order - 1; i >= 0; --i) {
      auto sum = at(i);
      for (Index j = order - 1; j > i; --j) sum = hn::NegMulAdd(factor(j, i), at(j), sum);
      sum = hn::Mul(sum, factor(i, i));
      hn::Store(sum, tag, scratch + i * lanes);
      hn::ScatterIndex(sum, tag, x + lane * stride + i, records);
    }
  }
}

/// Highway dispatches plain functions only, so this one hands out the rest.
const GramKernels* gram_kernels() {
  static constexpr GramKernels kernels{sum_any<float>,           sum_any<double>,
                                       factorise_any<float>,     factorise_any<double>,
                                       solve_any<float, float>,  solve_any<float, double>,
                                       solve_any<double, double>};
  return &kernels;
}

}  // namespace irls::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace irls::simd {

HWY_EXPORT(gram_kernels);

const GramKernels& gram_kernels() { return *HWY_DYNAMIC_DISPATCH(gram_kernels)(); }

}  // namespace irls::simd
#endif
