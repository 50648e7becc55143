#include "linalg/simd/column_pairs.hpp"

#include <algorithm>
#include <array>
#include <cstring>

namespace irls::simd {
namespace {

/// Every processor has vectors of this size, and moving data gains little from wider ones.
using Two = double __attribute__((vector_size(16)));

Two two_at(const double* from) {
  Two value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

/// Stores the transpose of the square whose rows are a and b.
void store_turned(Two a, Two b, double* first, double* second) {
  const Two low{a[0], b[0]};
  const Two high{a[1], b[1]};
  std::memcpy(first, &low, sizeof low);
  std::memcpy(second, &high, sizeof high);
}

constexpr Index both_parts = 2 * fourier_lanes;

double* numbers_of(Complex& value) { return reinterpret_cast<double*>(&value); }
double* numbers_of(ComplexLanes& lanes) { return reinterpret_cast<double*>(&lanes); }
const double* numbers_of(const ComplexLanes& lanes) {
  return reinterpret_cast<const double*>(&lanes);
}

/// Past the end, the last column stands in.
template <class T>
std::array<T*, both_parts> starts_of(const ColumnPairs& pairs, T* columns) {
  std::array<T*, both_parts> starts{};
  for (Index n = 0; n < both_parts; ++n)
    starts[n] = columns + std::min(n, pairs.count - 1) * pairs.rows;
  return starts;
}

}  // namespace

void pack_columns(const ColumnPairs& pairs, const double* columns, ComplexLanes* data) {
  const auto starts = starts_of(pairs, columns);
  const Index whole = pairs.rows - pairs.rows % fourier_lanes;
  for (Index top = 0; top < whole; top += fourier_lanes) {
    for (Index n = 0; n < both_parts; n += 2) {
#pragma GCC unroll 4
      for (Index k = top; k < top + fourier_lanes; k += 2) {
        store_turned(two_at(starts[n] + k), two_at(starts[n + 1] + k), numbers_of(data[k]) + n,
                     numbers_of(data[k + 1]) + n);
      }
    }
  }
  for (Index k = whole; k < pairs.rows; ++k) {
    for (Index n = 0; n < both_parts; ++n) numbers_of(data[k])[n] = starts[n][k];
  }
}

void unpack_columns(const ColumnPairs& pairs, const ComplexLanes* data, double* columns) {
  const auto starts = starts_of(pairs, columns);
  const auto at = [&](Index k) { return numbers_of(data[pairs.places[k]]); };
  const Index whole = pairs.rows - pairs.rows % fourier_lanes;
  for (Index top = 0; top < whole; top += fourier_lanes) {
    for (Index n = 0; n < both_parts; n += 2) {
#pragma GCC unroll 4
      for (Index k = top; k < top + fourier_lanes; k += 2)
        store_turned(two_at(at(k) + n), two_at(at(k + 1) + n), starts[n] + k, starts[n + 1] + k);
    }
  }
  for (Index k = whole; k < pairs.rows; ++k) {
    for (Index n = 0; n < both_parts; ++n) starts[n][k] = at(k)[n];
  }
}

void pack_lines(const ComplexLines& lines, ComplexLanes* data) {
  const auto [batches, length, stride, room, sign] = lines;
  for (Index k = 0; k < length; ++k) {
    for (Index batch = 0; batch < std::ssize(batches); ++batch) {
      const LineStarts& starts = batches[batch];
      ComplexLanes& to = data[batch * room + k];
      // The processor does not foresee a stride across pages.
      const Index ahead = std::min(k + 8, length - 1) * stride;
      __builtin_prefetch(starts.front() + ahead);
      __builtin_prefetch(starts.back() + ahead);
#pragma GCC unroll 4
      for (Index n = 0; n < fourier_lanes; n += 2) {
        const Two a = two_at(numbers_of(starts[n][k * stride]));
        const Two b = two_at(numbers_of(starts[n + 1][k * stride]));
        store_turned(Two{1, sign} * a, Two{1, sign} * b, to.re + n, to.im + n);
      }
    }
  }
}

void unpack_lines(const ComplexLines& lines, const ComplexLanes* data, const Index* places) {
  const auto [batches, length, stride, room, sign] = lines;
  for (Index k = 0; k < length; ++k) {
    for (Index batch = 0; batch < std::ssize(batches); ++batch) {
      const LineStarts& starts = batches[batch];
      const ComplexLanes& from = data[batch * room + places[k]];
#pragma GCC unroll 4
      for (Index n = 0; n < fourier_lanes; n += 2) {
        store_turned(two_at(from.re + n), sign * two_at(from.im + n),
                     numbers_of(starts[n][k * stride]), numbers_of(starts[n + 1][k * stride]));
      }
    }
  }
}

void split_spectra(const ColumnPairs& pairs, const ComplexLanes* data, ComplexLanes* spectrum) {
  const Index last = pairs.rows / 2;
  const auto up = [&](Index f) -> const ComplexLanes& {
    return data[pairs.places[std::min(f, last)]];
  };
  const auto mirror = [&](Index f) -> const ComplexLanes& {
    return data[pairs.places[f > 0 ? pairs.rows - std::min(f, last) : 0]];
  };
  for (Index f = 0; f < (last / fourier_lanes + 1) * fourier_lanes; f += 2) {
    ComplexLanes* const a = spectrum + f / fourier_lanes * pairs.run_stride;
    ComplexLanes* const b = a + fourier_lanes;
    const Index slot = f % fourier_lanes;
    const std::array lanes{&up(f), &mirror(f), &up(f + 1), &mirror(f + 1)};
#pragma GCC unroll 4
    for (Index n = 0; n < fourier_lanes; n += 2) {
      const std::array re{two_at(lanes[0]->re + n), two_at(lanes[1]->re + n),
                          two_at(lanes[2]->re + n), two_at(lanes[3]->re + n)};
      const std::array im{two_at(lanes[0]->im + n), two_at(lanes[1]->im + n),
                          two_at(lanes[2]->im + n), two_at(lanes[3]->im + n)};
      store_turned(re[0] + re[1], re[2] + re[3], a[n].re + slot, a[n + 1].re + slot);
      store_turned(im[0] - im[1], im[2] - im[3], a[n].im + slot, a[n + 1].im + slot);
      store_turned(im[0] + im[1], im[2] + im[3], b[n].re + slot, b[n + 1].re + slot);
      store_turned(re[1] - re[0], re[3] - re[2], b[n].im + slot, b[n + 1].im + slot);
    }
  }
}

void join_spectra(const ColumnPairs& pairs, const ComplexLanes* spectrum, ComplexLanes* data) {
  const Index last = pairs.rows / 2;
  ComplexLanes unused;
  const auto up = [&](Index f) { return f <= last ? data + f : &unused; };
  const auto mirror = [&](Index f) {
    return f > 0 && 2 * f < pairs.rows ? data + pairs.rows - f : &unused;
  };
  for (Index f = 0; f <= last; f += 2) {
    const ComplexLanes* const a = spectrum + f / fourier_lanes * pairs.run_stride;
    const ComplexLanes* const b = a + fourier_lanes;
    const Index slot = f % fourier_lanes;
    const std::array lanes{up(f), up(f + 1), mirror(f), mirror(f + 1)};
#pragma GCC unroll 4
    for (Index n = 0; n < fourier_lanes; n += 2) {
      const std::array re{two_at(a[n].re + slot), two_at(b[n].re + slot),
                          two_at(a[n + 1].re + slot), two_at(b[n + 1].re + slot)};
      const std::array im{two_at(a[n].im + slot), two_at(b[n].im + slot),
                          two_at(a[n + 1].im + slot), two_at(b[n + 1].im + slot)};
      store_turned(re[0] - im[1], re[2] - im[3], lanes[0]->re + n, lanes[1]->re + n);
      store_turned(im[0] + re[1], im[2] + re[3], lanes[0]->im + n, lanes[1]->im + n);
      store_turned(re[0] + im[1], re[2] + im[3], lanes[2]->re + n, lanes[3]->re + n);
      store_turned(re[1] - im[0], re[3] - im[2], lanes[2]->im + n, lanes[3]->im + n);
    }
  }
}

}  // namespace irls::simd
