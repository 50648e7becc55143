#include "linalg/simd/gaussians.hpp"

#include "linalg/simd/targets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/simd/gaussians.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// It must follow those.
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace irls::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using GaussianTag = hn::CappedTag<double, gaussian_lanes>;
using Reals = hn::Vec<GaussianTag>;

HWY_INLINE Reals get(const RealLanes& from, Index lane) {
  return hn::Load(GaussianTag(), from.values + lane);
}
HWY_INLINE void put(Reals value, RealLanes& to, Index lane) {
  hn::Store(value, GaussianTag(), to.values + lane);
}

/// Σ column[places[k]] · values[k] over k from `first` to `end`.
HWY_INLINE Reals gathered_sum(const RealLanes* column, const Index* places, const RealLanes* values,
                              Index first, Index end, Index lane) {
  Reals even = hn::Zero(GaussianTag());
  Reals odd = even;
  Index k = first;
  for (; k + 1 < end; k += 2) {
    even = hn::MulAdd(get(column[places[k]], lane), get(values[k], lane), even);
    odd = hn::MulAdd(get(column[places[k + 1]], lane), get(values[k + 1], lane), odd);
  }
  if (k < end) even = hn::MulAdd(get(column[places[k]], lane), get(values[k], lane), even);
  return hn::Add(even, odd);
}

/// The holes are eliminated one by one, as in an L D Lᵀ factorisation.
void fit_lanes(const GaussianBatch& batch, const double* row, std::span<const Index> order,
               Index holes, RealLanes* scratch, RealLanes& misfit) {
  const GaussianTag tag;
  const Index width = batch.width;
  RealLanes* const offsets = scratch;
  RealLanes* const pulls = scratch + width;
  RealLanes* const block = scratch + 2 * width;
  for (Index lane = 0; lane < gaussian_lanes; lane += hn::MaxLanes(tag)) {
    Reals sum = hn::Zero(tag);
    for (Index k = holes; k < width; ++k) {
      const RealLanes* const column = batch.weights + order[k] * width;
      const Reals offset = hn::Sub(hn::Set(tag, row[order[k]]), get(batch.means[order[k]], lane));
      put(offset, offsets[k], lane);
      const Reals earlier = gathered_sum(column, order.data(), offsets, holes, k, lane);
      sum = hn::MulAdd(
          offset, hn::MulAdd(get(column[order[k]], lane), offset, hn::Add(earlier, earlier)), sum);
    }
    for (Index j = 0; j < holes; ++j) {
      const RealLanes* const column = batch.weights + order[j] * width;
      put(gathered_sum(column, order.data(), offsets, holes, width, lane), pulls[j], lane);
      for (Index i = j; i < holes; ++i)
        put(get(column[order[i]], lane), block[i + j * holes], lane);
    }
    Reals product = hn::Set(tag, 1);
    for (Index j = 0; j < holes; ++j) {
      const RealLanes* const column = block + j * holes;
      const Reals pivot = hn::Max(get(column[j], lane), hn::Set(tag, 1e-12));
      const Reals inverse = hn::Div(hn::Set(tag, 1), pivot);
      const Reals move = hn::Mul(get(pulls[j], lane), inverse);
      sum = hn::NegMulAdd(move, get(pulls[j], lane), sum);
      for (Index k = j + 1; k < holes; ++k) {
        put(hn::NegMulAdd(get(column[k], lane), move, get(pulls[k], lane)), pulls[k], lane);
        const Reals factor = hn::Mul(get(column[k], lane), inverse);
        for (Index i = k; i < holes; ++i)
          put(hn::NegMulAdd(get(column[i], lane), factor, get(block[i + k * holes], lane)),
              block[i + k * holes], lane);
      }
      product = hn::Mul(product, pivot);
      if (j % 16 < 15 && j + 1 < holes) continue;
      sum = hn::Add(sum, hn::Log(tag, product));
      product = hn::Set(tag, 1);
    }
    put(sum, misfit, lane);
  }
}

}  // namespace irls::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace irls::simd {

HWY_EXPORT(fit_lanes);

void fit_row(const GaussianBatch& batch, const double* row, std::span<const Index> order,
             Index holes, RealLanes* scratch, RealLanes& misfit) {
  HWY_DYNAMIC_DISPATCH(fit_lanes)(batch, row, order, holes, scratch, misfit);
}

}  // namespace irls::simd
#endif
