// What the Fourier and the cosine filter share.
#pragma once

#include "irls/base/parallel.hpp"
#include "irls/kit/grid.hpp"
#include "kit/fourier_plan.hpp"
#include "linalg/simd/column_pairs.hpp"

namespace irls {

using simd::ComplexLanes;
using simd::fourier_lanes;

inline Index batches_of(Index lines) { return (lines + fourier_lanes - 1) / fourier_lanes; }

/// Calls body(batch, scratch) for each batch, with `room` elements of scratch.
void for_each_batch(Index batches, Index room, const auto& body) {
  parallel_for(batches, grain_for(1000.0 * room), [&](Index begin, Index end) {
    thread_local std::vector<ComplexLanes> scratch;
    if (std::ssize(scratch) < room) scratch.resize(room);
    for (Index batch = begin; batch < end; ++batch) body(batch, scratch.data());
  });
}

/// Filters a block of a real X. Two columns share a complex transform, and only half the spectrum
/// is kept, in runs of rows that fill the lanes. Each run is then transformed along the other axes.
class HalfSpectrum {
 public:
  /// It finds frequency k of a line at spectrum[places[k]], and fills `out` in plain order.
  using Change = std::function<void(Index number, const ComplexLanes* spectrum,
                                    std::span<const Index> places, ComplexLanes* out)>;

  /// Along the axes `varying`. Nothing if none of them would fill the lanes.
  static std::optional<HalfSpectrum> of(std::vector<Index> lengths, std::vector<Index> varying);

  /// A block is turned so that the first axis that fills the lanes runs down its columns. All that
  /// follows is about the turned block.
  template <class T>
  void turn(const T* from, T* to, bool back) const {
    const Index fast = back ? shape.size() / front : front;
    const Index slow = shape.size() / fast;
    Matrix<T>::Map(to, slow, fast) = Matrix<T>::Map(from, fast, slow).transpose();
  }

  /// Calls visit(element, lane, row, column) for each frequency, where the elements are those of
  /// the lines along `last`, one line after another.
  void for_each_frequency(const auto& visit) const {
    for (Index j = 0; j < shape.cols; ++j) {
      const Index column = line_start(last, j / last.length) + j % last.length * last.inner;
      for (Index f = 0; f <= shape.rows / 2; ++f)
        visit(f / fourier_lanes * shape.cols + j, f % fourier_lanes, f, column);
    }
  }
  Index runs() const { return batches_of(shape.rows / 2 + 1); }

  /// `result` may be x. `change` gets each line along `last` with its number, and gives the
  /// conjugate of what it becomes, times 1 / (2 · the lengths of the axes that are transformed).
  ///
  /// Lines along `others` get the number of that axis. They go to `there` after their transform. On
  /// the way back they go to `back`, if it is given, before it.
  void filter(const double* x, double* result, const Change& change, const Change& there = {},
              const Change& back = {}) const;

  /// The cells of the axes that turning moves to the end.
  Index front = 1;
  Shape shape;
  /// The axes that are transformed, as they lie among the columns.
  AxisLayout last;
  std::vector<AxisLayout> others;
};

}  // namespace irls
