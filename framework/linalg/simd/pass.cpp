#include "linalg/simd/kernels.hpp"
#include "linalg/simd/targets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/simd/pass.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace irls::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// One column's record: in registers if it has a fixed number of vectors, else left in memory.
template <class Tag, Index Vectors>
class Held {
 public:
  using T = hn::TFromD<Tag>;
  using Vec = hn::Vec<Tag>;

  // An implicit constructor would not be compiled for the instruction set, as NEON's vectors need.
  HWY_INLINE Held() {}

  HWY_INLINE void load(const T* record) {
    memory_ = const_cast<T*>(record);
    HWY_UNROLL(4)
    for (Index n = 0; n < Vectors; ++n) registers_[n] = hn::Load(Tag(), at(n));
  }

  HWY_INLINE Vec operator[](Index n) const {
    return Vectors > 0 ? registers_[n] : hn::Load(Tag(), at(n));
  }

  HWY_INLINE void set(Index n, Vec value) {
    if constexpr (Vectors > 0) {
      registers_[n] = value;
    } else {
      hn::Store(value, Tag(), at(n));
    }
  }

  HWY_INLINE void write_back() const {
    HWY_UNROLL(4)
    for (Index n = 0; n < Vectors; ++n) hn::Store(registers_[n], Tag(), at(n));
  }

 private:
  HWY_INLINE T* at(Index n) const { return memory_ + n * hn::MaxLanes(Tag()); }

  T* memory_ = nullptr;
  Vec registers_[Vectors > 0 ? Vectors : 1];
};

/// `Products` is how many of U B* and A V* there are. `Vectors` is the length of a record, or 0.
template <class Tag, Index Vectors, int Products, bool ToRows, bool ToColumns,
          class T = hn::TFromD<Tag>>
void pass_tile(std::span<const Segment> tile, Operands<T> in) {
  const Tag tag;
  constexpr Index lanes = hn::MaxLanes(tag);
  const Index vectors = Vectors > 0 ? Vectors : (in.width + lanes - 1) / lanes;
  Held<Tag, Vectors> v;
  Held<Tag, Vectors> b;
  Held<Tag, Vectors> sum;
  for (const Segment& segment : tile) {
    const Index column = segment.column * in.stride;
    if constexpr (Products == 2 || ToRows) v.load(in.v + column);
    if constexpr (Products > 0) b.load(in.b + column);
    if constexpr (ToColumns) sum.load(in.to_columns + column);

    for (Index cell = segment.begin, end = segment.end; cell < end; ++cell) {
      const Index row = in.row_of_cell[cell] * in.stride;
      auto z = hn::Zero(tag);
      if constexpr (Products > 0) {
        HWY_UNROLL(4)
        for (Index n = 0; n < vectors; ++n) {
          z = hn::MulAdd(hn::Load(tag, in.u + row + n * lanes), b[n], z);
          if constexpr (Products == 2)
            z = hn::MulAdd(hn::Load(tag, in.a + row + n * lanes), v[n], z);
        }
        z = hn::SumOfLanes(tag, z);
      }
      if (Products == 0 || in.given) {
        const double value = in.given_scale * in.given[cell] + (Products > 0 ? hn::GetLane(z) : 0);
        if (Products > 0 && in.store) in.store[cell] = value;
        z = hn::Set(tag, static_cast<T>(value));
      } else if (in.store) {
        in.store[cell] = hn::GetLane(z);
      }
      if (in.weights) z = hn::Mul(z, hn::Set(tag, static_cast<T>(in.weights[cell])));

      HWY_UNROLL(4)
      for (Index n = 0; n < vectors; ++n) {
        const Index at = row + n * lanes;
        if constexpr (ToColumns) sum.set(n, hn::MulAdd(z, hn::Load(tag, in.u + at), sum[n]));
        if constexpr (ToRows) {
          hn::Store(hn::MulAdd(z, v[n], hn::Load(tag, in.to_rows + at)), tag, in.to_rows + at);
        }
      }
    }
    if constexpr (ToColumns) sum.write_back();
  }
}

template <class Tag, Index Vectors, class T>
void pass_with_length(std::span<const Segment> tile, const Operands<T>& in) {
  const auto kernel = in.a         ? (in.to_rows ? pass_tile<Tag, Vectors, 2, true, true>
                                                 : pass_tile<Tag, Vectors, 2, false, false>)
                      : in.b       ? (in.to_rows ? pass_tile<Tag, Vectors, 1, true, true>
                                                 : pass_tile<Tag, Vectors, 1, false, false>)
                      : in.to_rows ? pass_tile<Tag, Vectors, 0, true, false>
                                   : pass_tile<Tag, Vectors, 0, false, true>;
  kernel(tile, in);
}

template <class T>
void pass_any(std::span<const Segment> tile, const Operands<T>& in) {
  // No vector may be wider than a record.
  using Tag = hn::CappedTag<T, 64 / sizeof(T)>;
  constexpr Index lanes = hn::MaxLanes(Tag());
  if (in.stride < lanes) return pass_with_length<hn::CappedTag<T, 32 / sizeof(T)>, 1>(tile, in);
  // Narrow vectors would need more registers than there are.
  if constexpr (lanes * sizeof(T) >= 32) {
    const Index vectors = (in.width + lanes - 1) / lanes;
    if (vectors == 1) return pass_with_length<Tag, 1>(tile, in);
    if (vectors == 2) return pass_with_length<Tag, 2>(tile, in);
    if (vectors == 3) return pass_with_length<Tag, 3>(tile, in);
  }
  pass_with_length<Tag, 0>(tile, in);
}

void pass_single(std::span<const Segment> tile, const Operands<float>& in) { pass_any(tile, in); }
void pass_double(std::span<const Segment> tile, const Operands<double>& in) { pass_any(tile, in); }

}  // namespace irls::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace irls::simd {

HWY_EXPORT(pass_single);
HWY_EXPORT(pass_double);

void pass(std::span<const Segment> tile, const Operands<float>& operands) {
  HWY_DYNAMIC_DISPATCH(pass_single)(tile, operands);
}

void pass(std::span<const Segment> tile, const Operands<double>& operands) {
  HWY_DYNAMIC_DISPATCH(pass_double)(tile, operands);
}

}  // namespace irls::simd
#endif
