#include "linalg/simd_passes.hpp"

#include <algorithm>
#include <array>
#include <type_traits>

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/simd_passes.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace irls::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Vectors no wider than the cache line to which records are padded.
template <class T>
using Tag = hn::CappedTag<T, 64 / sizeof(T)>;
template <class T>
constexpr Index lanes = hn::MaxLanes(Tag<T>());
template <class T>
Index vectors_for(Index width) {
  return (width + lanes<T> - 1) / lanes<T>;
}

/// A dot product of `Vectors` vectors, or of `vectors` if Vectors is 0.
template <Index Vectors>
void sample_run(Run run, Rows<double> own, Rows<double> crossing, double* out, Index vectors) {
  const Tag<double> tag;
  const Index count = Vectors > 0 ? Vectors : vectors;
  const std::int32_t* crossings = run.lines.crossing.data();
  for (Index line = run.begin; line < run.end; ++line) {
    const double* HWY_RESTRICT a = own[line];
    const Index end = run.lines.start[line + 1];
    for (Index slot = run.lines.start[line]; slot < end; ++slot) {
      const double* HWY_RESTRICT b = crossing[crossings[slot]];
      auto sum = hn::Mul(hn::Load(tag, a), hn::Load(tag, b));
      HWY_UNROLL(4)
      for (Index v = 1; v < count; ++v) {
        sum = hn::MulAdd(hn::Load(tag, a + v * lanes<double>), hn::Load(tag, b + v * lanes<double>),
                         sum);
      }
      out[slot] = hn::GetLane(hn::SumOfLanes(tag, sum));
    }
  }
}

void sample(Run run, Rows<double> own, Rows<double> crossing, double* out) {
  constexpr std::array kernels{sample_run<0>, sample_run<1>, sample_run<2>, sample_run<3>,
                               sample_run<4>};
  const Index vectors = vectors_for<double>(own.width);
  kernels[vectors < std::ssize(kernels) ? vectors : 0](run, own, crossing, out, vectors);
}

/// Accumulates the columns from `first` that fit in `Vectors` vectors.
template <Index Vectors>
void accumulate_columns(Run run, const double* values, Rows<double> factor, Columns<double> out,
                        Index first) {
  const Tag<double> tag;
  const Index width = std::min(Vectors * lanes<double>, factor.width - first);
  const std::int32_t* crossings = run.lines.crossing.data();
  for (Index line = run.begin; line < run.end; ++line) {
    hn::Vec<Tag<double>> sums[Vectors];
    HWY_UNROLL(4)
    for (auto& sum : sums) sum = hn::Zero(tag);
    const Index end = run.lines.start[line + 1];
    for (Index slot = run.lines.start[line]; slot < end; ++slot) {
      const auto value = hn::Set(tag, values[run.lines.cell(slot)]);
      const double* row = factor[crossings[slot]] + first;
      HWY_UNROLL(4)
      for (Index v = 0; v < Vectors; ++v) {
        sums[v] = hn::MulAdd(value, hn::Load(tag, row + v * lanes<double>), sums[v]);
      }
    }
    HWY_ALIGN double total[Vectors * lanes<double>];
    HWY_UNROLL(4)
    for (Index v = 0; v < Vectors; ++v) hn::Store(sums[v], tag, total + v * lanes<double>);
    for (Index j = 0; j < width; ++j) out(line, first + j) += total[j];
  }
}

void accumulate(Run run, const double* values, Rows<double> factor, Columns<double> out) {
  constexpr std::array kernels{accumulate_columns<1>, accumulate_columns<2>, accumulate_columns<3>,
                               accumulate_columns<4>};
  constexpr Index most = kernels.size();
  for (Index first = 0; first < factor.width; first += most * lanes<double>) {
    const Index vectors = std::min(most, vectors_for<double>(factor.width - first));
    kernels[vectors - 1](run, values, factor, out, first);
  }
}

constexpr Index triangle(Index row, Index col) { return (row * (row + 1) / 2 + col) * batch; }

/// Sums the tile of one line's Gram block that has `Height` rows from `top` and one vector of
/// columns from `left`, and stores what of it lies in the lower triangle.
template <Index Height>
void gram_tile(const Lines& lines, Index line, const double* weights, Index weight_step,
               Rows<float> factor, Index top, Index left, float* out) {
  const Tag<float> tag;
  hn::Vec<Tag<float>> sums[Height];
  HWY_UNROLL(16)
  for (auto& sum : sums) sum = hn::Zero(tag);
  for (Index slot = lines.start[line]; slot < lines.start[line + 1]; ++slot) {
    const float* row = factor[lines.crossing[slot]];
    const auto weight = static_cast<float>(weights[lines.cell(slot) * weight_step]);
    const auto part = hn::Mul(hn::Set(tag, weight), hn::Load(tag, row + left));
    HWY_UNROLL(16)
    for (Index i = 0; i < Height; ++i) {
      sums[i] = hn::MulAdd(hn::Set(tag, row[top + i]), part, sums[i]);
    }
  }
  HWY_ALIGN float tile[Height][lanes<float>];
  HWY_UNROLL(16)
  for (Index i = 0; i < Height; ++i) hn::Store(sums[i], tag, tile[i]);
  for (Index i = top; i < std::min(top + Height, factor.width); ++i) {
    for (Index j = left; j < std::min(left + lanes<float>, i + 1); ++j) {
      out[triangle(i, j)] = tile[i - top][j - left];
    }
  }
}

/// Factorises the blocks in one vector's lanes.
void factorise_lanes(float* blocks, Index order, const double* shift) {
  const Tag<float> tag;
  const auto at = [&](Index i, Index j) HWY_ATTR { return hn::Load(tag, blocks + triangle(i, j)); };
  auto trace = hn::Zero(tag);
  for (Index i = 0; i < order; ++i) trace = hn::Add(trace, at(i, i));
  // Covers the rounding of the sums, so that a singular block still has a factor.
  const auto ridge = hn::MulAdd(trace, hn::Set(tag, 1e-6F), hn::Set(tag, 1e-20F));
  for (Index i = 0; i < order; ++i) {
    for (Index j = 0; j <= i; ++j) {
      auto entry = at(i, j);
      for (Index k = 0; k < j; ++k) entry = hn::NegMulAdd(at(i, k), at(j, k), entry);
      if (j < i) {
        entry = hn::Mul(entry, at(j, j));
      } else {
        entry = hn::Add(hn::Max(entry, hn::Zero(tag)), hn::Set(tag, static_cast<float>(shift[i])));
        entry = hn::Div(hn::Set(tag, 1), hn::Sqrt(hn::Add(entry, ridge)));
      }
      hn::Store(entry, tag, blocks + triangle(i, j));
    }
  }
}

void factorise_batch(Run run, const double* weights, Index weight_step, Rows<float> factor,
                     const double* shift, float* out) {
  constexpr std::array tiles{gram_tile<4>, gram_tile<8>, gram_tile<12>, gram_tile<16>};
  constexpr Index tallest = lanes<float> == 16 ? 16 : 12;  // what fits in the registers
  const Index order = factor.width;
  if (run.end - run.begin < batch) std::fill_n(out, triangle(order, 0), 0.0F);
  for (Index line = run.begin; line < run.end; ++line) {
    for (Index left = 0; left < order; left += lanes<float>) {
      for (Index top = left / 4 * 4; top < order; top += tallest) {
        const Index height = std::min(tallest, order - top);
        tiles[(height - 1) / 4](run.lines, line, weights, weight_step, factor, top, left,
                                out + (line - run.begin));
      }
    }
  }
  for (Index lane = 0; lane < batch; lane += lanes<float>) {
    factorise_lanes(out + lane, order, shift);
  }
}

void solve_batch(const float* factors, Index order, Index count, Columns<const double> b,
                 Columns<double> x, double* scratch) {
  const Tag<double> tag;
  const hn::Rebind<float, Tag<double>> narrow;
  for (Index j = 0; j < order; ++j) {
    std::fill(std::copy_n(&b(0, j), count, scratch + j * batch), scratch + (j + 1) * batch, 0.0);
  }
  for (Index lane = 0; lane < count; lane += lanes<double>) {
    const auto factor = [&](Index i, Index j) HWY_ATTR {
      return hn::PromoteTo(tag, hn::Load(narrow, factors + triangle(i, j) + lane));
    };
    const auto at = [&](Index i) HWY_ATTR { return hn::Load(tag, scratch + i * batch + lane); };
    for (Index i = 0; i < order; ++i) {
      auto sum = at(i);
      for (Index j = 0; j < i; ++j) sum = hn::NegMulAdd(factor(i, j), at(j), sum);
      hn::Store(hn::Mul(sum, factor(i, i)), tag, scratch + i * batch + lane);
    }
    for (Index i = order - 1; i >= 0; --i) {
      auto sum = at(i);
      for (Index j = order - 1; j > i; --j) sum = hn::NegMulAdd(factor(j, i), at(j), sum);
      hn::Store(hn::Mul(sum, factor(i, i)), tag, scratch + i * batch + lane);
    }
  }
  for (Index j = 0; j < order; ++j) std::copy_n(scratch + j * batch, count, &x(0, j));
}

}  // namespace irls::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace irls::simd {

HWY_EXPORT(sample);
HWY_EXPORT(accumulate);
HWY_EXPORT(factorise_batch);
HWY_EXPORT(solve_batch);

void sample(Run run, Rows<double> own, Rows<double> crossing, double* out) {
  HWY_DYNAMIC_DISPATCH(sample)(run, own, crossing, out);
}

void accumulate(Run run, const double* values, Rows<double> factor, Columns<double> out) {
  HWY_DYNAMIC_DISPATCH(accumulate)(run, values, factor, out);
}

void factorise_batch(Run run, const double* weights, Index weight_step, Rows<float> factor,
                     const double* shift, float* out) {
  HWY_DYNAMIC_DISPATCH(factorise_batch)(run, weights, weight_step, factor, shift, out);
}

void solve_batch(const float* factors, Index order, Index count, Columns<const double> b,
                 Columns<double> x, double* scratch) {
  HWY_DYNAMIC_DISPATCH(solve_batch)(factors, order, count, b, x, scratch);
}

}  // namespace irls::simd
#endif
