// A line's normal equations are summed with its record along a vector. They are then solved with
// a line in each lane.
#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <utility>

#include "linalg/simd/kernels.hpp"
#include "linalg/simd/targets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/simd/update.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace irls::simd::HWY_NAMESPACE::update {
namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::CappedTag<T, 64 / sizeof(T)>;

/// Some slots of one line, whose records stay in the first-level cache.
template <class T>
struct Run {
  const T* records;
  Index stride;
  const std::int32_t* crossing;
  /// The slots whose records are fetched meanwhile.
  const std::int32_t* ahead;
  const T* values;
  Index count;
};

/// Adds to `Height` rows of the Gram block from `top`, and to the right-hand side, in the vector
/// of columns from `left`.
template <class Columns, Index Height, class T = hn::TFromD<Columns>>
void add_tile(const Run<T>& run, Index top, Index left, T* block, T* right_side) {
  const Columns tag;
  const Index stride = run.stride;
  hn::Vec<Columns> sums[Height];
  HWY_UNROLL(16)
  for (Index i = 0; i < Height; ++i) sums[i] = hn::Load(tag, block + (top + i) * stride + left);
  auto side = hn::Load(tag, right_side);
  const T* parts = run.records + left;
  const T* factors = run.records + top;
  const Index last_part = std::min<Index>(left + 64 / sizeof(T), stride - 1);
  for (Index n = 0; n < run.count; ++n) {
    const T* later = run.records + run.ahead[n] * stride;
    hwy::Prefetch(later);
    hwy::Prefetch(later + last_part);
    const Index at = run.crossing[n] * stride;
    const auto part = hn::Load(tag, parts + at);
    const T* factor = factors + at;
    // Hiding how the address arose spares each product an indexed load, which costs x86 double.
    asm("" : "+r"(factor));
    side = hn::MulAdd(hn::Set(tag, run.values[n]), part, side);
    HWY_UNROLL(16)
    for (Index i = 0; i < Height; ++i) sums[i] = hn::MulAdd(hn::Set(tag, factor[i]), part, sums[i]);
  }
  HWY_UNROLL(16)
  for (Index i = 0; i < Height; ++i) hn::Store(sums[i], tag, block + (top + i) * stride + left);
  hn::Store(side, tag, right_side);
}

/// The rows of a line's block that follow its Gram matrix, whose height is made even.
struct Rows {
  Index order;

  Index right_side() const { return order + 1; }
  Index variances() const { return order + 2; }
  Index count() const { return order + 3; }
};

template <class Columns, std::size_t... Pairs, class T = hn::TFromD<Columns>>
void add_run(const UpdateOperands<T>& in, const Run<T>& run, T* block,
             std::index_sequence<Pairs...> /*heights*/) {
  static constexpr std::array tiles{add_tile<Columns, 2 * Pairs + 2>...};
  constexpr Index tallest = 2 * sizeof...(Pairs);
  const Columns tag;
  constexpr Index lanes = hn::MaxLanes(tag);
  const Rows rows{in.order};
  HWY_ALIGN T unused[lanes] = {};
  for (Index left = 0; left < in.order; left += lanes) {
    const Index first = left / 2 * 2;
    for (Index top = first; top < in.order; top += tallest) {
      tiles[(std::min(tallest, in.order - top) - 1) / 2](
          run, top, left, block,
          top == first ? block + rows.right_side() * in.stride + left : unused);
    }
    if (!in.basis_variances) continue;
    T* sum = block + rows.variances() * in.stride + left;
    auto total = hn::Load(tag, sum);
    for (Index n = 0; n < run.count; ++n)
      total =
          hn::Add(total, hn::Load(tag, in.basis_variances + run.crossing[n] * in.stride + left));
    hn::Store(total, tag, sum);
  }
}

/// to = scale · from
template <class T>
HWY_INLINE void narrow(const double* from, Index count, double scale, T* to) {
  const Tag<double> wide;
  constexpr Index lanes = hn::MaxLanes(wide);
  Index n = 0;
  for (; n + lanes <= count; n += lanes) {
    const auto values = hn::Mul(hn::LoadU(wide, from + n), hn::Set(wide, scale));
    if constexpr (std::is_same_v<T, double>) {
      hn::StoreU(values, wide, to + n);
    } else {
      const hn::Rebind<T, Tag<double>> tag;
      hn::StoreU(hn::DemoteTo(tag, values), tag, to + n);
    }
  }
  for (; n < count; ++n) to[n] = static_cast<T>(scale * from[n]);
}

/// The values of `count` slots from `first`. It also starts to fetch some that come later.
template <class T>
HWY_INLINE void take_values(const UpdateOperands<T>& in, Index first, Index count, T* to) {
  constexpr Index distance = 192;
  constexpr Index per_cache_line = 8;
  const Index ahead = first + std::min(distance, in.lines.start.back() - first - count);
  const double* values = in.values;
  const double scale = in.scale;
  if (!in.by_cell) {
    for (Index n = 0; n < count; n += per_cache_line) hwy::Prefetch(values + ahead + n);
    return narrow(values + first, count, scale, to);
  }
  const std::int32_t* cells = in.lines.cell.data();
  for (Index n = 0; n < count; n += per_cache_line / 2) hwy::Prefetch(values + cells[ahead + n]);
  HWY_UNROLL(4)
  for (Index n = 0; n < count; ++n) to[n] = static_cast<T>(scale * values[cells[first + n]]);
}

/// The same run with its values and records weighted. The records are copied to `records`.
template <class T>
Run<T> weighted_run(const Run<T>& run, const double* factors, T* values, T* records) {
  static constexpr auto in_order = [] {
    std::array<std::int32_t, longest_run> numbers{};
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
  }();
  const hn::CappedTag<T, 32 / sizeof(T)> tag;
  for (Index n = 0; n < run.count; ++n) {
    hwy::Prefetch(run.records + run.ahead[n] * run.stride);
    const T factor = static_cast<T>(factors[n]);
    const T* from = run.records + run.crossing[n] * run.stride;
    values[n] *= factor;
    for (Index i = 0; i < run.stride; i += hn::MaxLanes(tag))
      hn::Store(hn::Mul(hn::Load(tag, from + i), hn::Set(tag, factor)), tag,
                records + n * run.stride + i);
  }
  return {records, run.stride, in_order.data(), in_order.data(), values, run.count};
}

template <class T>
void sum_line(const UpdateOperands<T>& in, Index line, T* block, T* spare_records) {
  constexpr Index distance = 24;
  constexpr Index half_line = 32 / sizeof(T);
  constexpr Index lanes = hn::MaxLanes(Tag<T>());
  constexpr std::size_t pairs_in_registers = lanes * sizeof(T) == 64 ? 8 : 6;
  const Lines& lines = in.lines;
  T values[longest_run];
  for (Index slot = lines.start[line]; slot < lines.start[line + 1]; slot += longest_run) {
    const Index count = std::min(longest_run, lines.start[line + 1] - slot);
    take_values(in, slot, count, values);

    const std::int32_t* crossing = lines.crossing.data() + slot;
    const Index ahead = std::min(distance, lines.start.back() - slot - count);
    Run<T> run{in.basis, in.stride, crossing, crossing + ahead, values, count};
    if (in.factors) run = weighted_run(run, in.factors + slot, values, spare_records);
    if constexpr (lanes > half_line) {
      if (in.stride < lanes) {
        add_run<hn::CappedTag<T, half_line>>(in, run, block,
                                             std::make_index_sequence<half_line / 2>());
        continue;
      }
    }
    add_run<Tag<T>>(in, run, block, std::make_index_sequence<pairs_in_registers>());
  }
}

/// The systems of as many lines as a vector has lanes. It solves for the change of the
/// coefficients, so that what rounding adds to the diagonal does not move the fixed point.
template <class T>
class Systems {
 public:
  static constexpr Index lanes = hn::MaxLanes(Tag<T>());
  using Vec = hn::Vec<Tag<T>>;

  HWY_ATTR Systems(const UpdateOperands<T>& in, T* scratch)
      : in_(in),
        order_(in.order),
        factor_(scratch),
        known_(factor_ + order_ * (order_ + 1) / 2 * lanes),
        gradient_(known_ + order_ * lanes),
        diagonal_(gradient_ + order_ * lanes),
        change_(diagonal_ + order_ * lanes),
        column_(change_ + order_ * lanes) {}

  /// Updates the `count` lines from `first`, whose blocks lie one after another.
  void update(Index first, Index count, const T* blocks, UpdateSums& sums) {
    const Index height = in_.lines.count();
    for (Index i = 0; i < order_; ++i) {
      set(known_, i, hn::Zero(tag_));
      narrow(in_.coefficients + i * height + first, count, 1, known_ + i * lanes);
    }
    Vec explained = load(blocks);
    const Vec weakest = factorise();
    const Vec move = solve();

    const Vec relaxation = hn::Set(tag_, static_cast<T>(in_.relaxation));
    Vec along = hn::Zero(tag_);
    Vec curvature = move;
    for (Index i = 0; i < order_; ++i) {
      const Vec change = get(change_, i);
      along = hn::MulAdd(change, hn::Add(get(gradient_, i), get(gradient_, i)), along);
      curvature = hn::NegMulAdd(hn::Mul(change, change), get(diagonal_, i), curvature);
      double* to = in_.coefficients + i * height + first;
      const double step = in_.relaxation;
      const T* from = change_ + i * lanes;
      HWY_UNROLL(4)
      for (Index lane = 0; lane < count; ++lane) to[lane] += step * from[lane];
    }
    explained = hn::MulAdd(relaxation, hn::NegMulAdd(relaxation, curvature, along), explained);
    sums.explained += total(explained, count);
    sums.move += total(move, count);

    set(column_, 0, weakest);
    for (Index lane = 0; lane < count; ++lane) {
      constexpr T singular = 1e-5;
      if (in_.lines.length(first + lane) > order_ + 1 && column_[lane] < singular)
        ++sums.undetermined;
    }
    if (in_.variances) sums.freedom += total(store_variances(first, count), count);
  }

 private:
  HWY_INLINE Vec get(const T* vectors, Index i) const {
    return hn::Load(tag_, vectors + i * lanes);
  }
  HWY_INLINE void set(T* vectors, Index i, Vec value) const {
    hn::Store(value, tag_, vectors + i * lanes);
  }
  HWY_INLINE T* row(Index i) const { return factor_ + i * (i + 1) / 2 * lanes; }

  /// In the order of the lanes.
  HWY_INLINE double total(Vec vector, Index count) const {
    HWY_ALIGN T each[lanes];
    hn::Store(vector, tag_, each);
    double sum = 0;
    for (Index lane = 0; lane < count; ++lane) sum += each[lane];
    return sum;
  }

  /// Takes G and the diagonal D, and forms the gradient r − G a. Returns a · (2 r − G a).
  HWY_INLINE Vec load(const T* blocks) {
    const Rows rows{order_};
    const hn::RebindToSigned<Tag<T>> index_tag;
    HWY_ALIGN hwy::MakeSigned<T> starts[lanes];
    for (Index lane = 0; lane < lanes; ++lane) starts[lane] = lane * rows.count() * in_.stride;
    const auto places = hn::Load(index_tag, starts);
    const auto entry = [&](Index i, Index j) HWY_ATTR {
      return hn::GatherIndex(tag_, blocks + i * in_.stride + j, places);
    };
    Vec explained = hn::Zero(tag_);
    for (Index i = 0; i < order_; ++i) {
      const Vec known = get(known_, i);
      Vec gradient = entry(rows.right_side(), i);
      explained = hn::MulAdd(known, gradient, explained);
      for (Index j = 0; j <= i; ++j) {
        const Vec gram = entry(i, j);
        set(row(i), j, gram);
        gradient = hn::NegMulAdd(gram, get(known_, j), gradient);
        if (j < i) set(gradient_, j, hn::NegMulAdd(gram, known, get(gradient_, j)));
      }
      set(gradient_, i, gradient);
      const Vec ridge = hn::Set(tag_, static_cast<T>(in_.ridge[i]));
      set(diagonal_, i, in_.basis_variances ? hn::Add(ridge, entry(rows.variances(), i)) : ridge);
    }
    for (Index i = 0; i < order_; ++i)
      explained = hn::MulAdd(get(known_, i), get(gradient_, i), explained);
    return explained;
  }

  /// Replaces G by the Cholesky factor of G + D, with reciprocals on the diagonal. Returns the
  /// least pivot over the mean diagonal entry of G.
  HWY_INLINE Vec factorise() {
    constexpr T rounding = std::numeric_limits<T>::epsilon();
    Vec trace = hn::Set(tag_, rounding * rounding);
    for (Index i = 0; i < order_; ++i) trace = hn::Add(trace, get(row(i), i));
    const Vec lift = hn::Mul(trace, hn::Set(tag_, 8 * rounding));
    Vec weakest = trace;
    for (Index j = 0; j < order_; ++j) {
      const T* pivot_row = row(j);
      Vec pivot = get(pivot_row, j);
      for (Index k = 0; k < j; ++k)
        pivot = hn::NegMulAdd(get(pivot_row, k), get(pivot_row, k), pivot);
      pivot = hn::Add(hn::Max(pivot, hn::Zero(tag_)), get(diagonal_, j));
      weakest = hn::Min(weakest, pivot);
      const Vec inverse = hn::Div(hn::Set(tag_, 1), hn::Sqrt(hn::Add(pivot, lift)));
      set(row(j), j, inverse);
      for (Index i = j + 1; i < order_; ++i) {
        T* lower = row(i);
        Vec entry = get(lower, j);
        for (Index k = 0; k < j; ++k)
          entry = hn::NegMulAdd(get(lower, k), get(pivot_row, k), entry);
        set(lower, j, hn::Mul(entry, inverse));
      }
    }
    return hn::Div(hn::Mul(weakest, hn::Set(tag_, static_cast<T>(order_))), trace);
  }

  /// Finds the change δ = (G + D)⁻¹ (r − G a − D a), and returns δ · (G + D) δ.
  HWY_INLINE Vec solve() {
    Vec move = hn::Zero(tag_);
    for (Index i = 0; i < order_; ++i) {
      Vec sum = hn::NegMulAdd(get(diagonal_, i), get(known_, i), get(gradient_, i));
      for (Index j = 0; j < i; ++j) sum = hn::NegMulAdd(get(row(i), j), get(change_, j), sum);
      sum = hn::Mul(sum, get(row(i), i));
      set(change_, i, sum);
      move = hn::MulAdd(sum, sum, move);
    }
    for (Index i = order_ - 1; i >= 0; --i) {
      const Vec value = hn::Mul(get(change_, i), get(row(i), i));
      set(change_, i, value);
      for (Index j = 0; j < i; ++j)
        set(change_, j, hn::NegMulAdd(get(row(i), j), value, get(change_, j)));
    }
    return move;
  }

  /// Stores the diagonal of (G + D)⁻¹, and returns the trace of G (G + D)⁻¹.
  HWY_INLINE Vec store_variances(Index first, Index count) {
    Vec freedom = hn::Set(tag_, static_cast<T>(order_));
    for (Index j = 0; j < order_; ++j) {
      Vec variance = hn::Zero(tag_);
      for (Index i = j; i < order_; ++i) {
        Vec sum = hn::Set(tag_, i == j ? 1 : 0);
        for (Index k = j; k < i; ++k) sum = hn::NegMulAdd(get(row(i), k), get(column_, k), sum);
        sum = hn::Mul(sum, get(row(i), i));
        set(column_, i, sum);
        variance = hn::MulAdd(sum, sum, variance);
      }
      freedom = hn::NegMulAdd(variance, get(diagonal_, j), freedom);
      set(column_, 0, variance);
      std::copy_n(column_, count, in_.variances + j * in_.lines.count() + first);
    }
    return freedom;
  }

  static constexpr Tag<T> tag_{};
  const UpdateOperands<T>& in_;
  Index order_;
  T* factor_;
  T* known_;
  T* gradient_;
  T* diagonal_;
  T* change_;
  T* column_;
};

template <class T>
UpdateSums update_any(const UpdateOperands<T>& in, Index first, T* scratch) {
  constexpr Index lanes = Systems<T>::lanes;
  const Index block_size = Rows{in.order}.count() * in.stride;
  T* spare_records = std::exchange(scratch, scratch + longest_run * in.stride);
  Systems<T> systems(in, scratch + batch * block_size);
  UpdateSums sums;
  for (const Index end = std::min(first + batch, in.lines.count()); first < end; first += lanes) {
    const Index count = std::min(lanes, end - first);
    std::fill_n(scratch, lanes * block_size, T{});
    for (Index lane = 0; lane < count; ++lane)
      sum_line(in, first + lane, scratch + lane * block_size, spare_records);
    systems.update(first, count, scratch, sums);
  }
  return sums;
}

}  // namespace irls::simd::HWY_NAMESPACE::update

namespace irls::simd::HWY_NAMESPACE {

UpdateSums update_single(const UpdateOperands<float>& in, Index first, float* scratch) {
  return update::update_any(in, first, scratch);
}
UpdateSums update_double(const UpdateOperands<double>& in, Index first, double* scratch) {
  return update::update_any(in, first, scratch);
}

}  // namespace irls::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace irls::simd {

HWY_EXPORT(update_single);
HWY_EXPORT(update_double);

UpdateSums update_batch(const UpdateOperands<float>& operands, Index first, float* scratch) {
  return HWY_DYNAMIC_DISPATCH(update_single)(operands, first, scratch);
}

UpdateSums update_batch(const UpdateOperands<double>& operands, Index first, double* scratch) {
  return HWY_DYNAMIC_DISPATCH(update_double)(operands, first, scratch);
}

}  // namespace irls::simd
#endif
