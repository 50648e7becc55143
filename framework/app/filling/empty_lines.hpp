// The cells of an array that are missing along a whole axis, such as land in maps of the sea.
#pragma once

#include "job/sampling_warnings.hpp"

namespace irls {

/// Those of the axis that has the most. A slice that is missing whole, such as a day's map, counts
/// for no axis.
class EmptyLines {
 public:
  EmptyLines(const Observations& data, const Axes& axes) {
    const LineCounts counts = count_lines(data);
    std::vector<std::pair<AxisLayout, RealVector>> slices;
    slices.reserve(axes.count());
    for (Index k = 0; k < axes.count(); ++k)
      slices.emplace_back(axes.along(k), count_slices(counts, axes, k));
    Index most = -1;
    for (Index k = 0; k < axes.count(); ++k) {
      const AxisLayout layout = axes.along(k);
      // Among slices of one cell, this would be every hole.
      if (layout.length == 1) continue;
      std::vector<bool> is_empty(layout.inner * layout.outer, true);
      const std::vector<Index> firsts = first_lines(layout, data.shape);
      for (Index n = 0; n < data.cells.size(); ++n)
        is_empty[firsts[data.cells.col[n]] + (k > 0 ? data.cells.row[n] : 0)] = false;
      Index telling = 0;
      for (Index line = 0; line < std::ssize(is_empty); ++line) {
        const Index cell = line % layout.inner + line / layout.inner * layout.inner * layout.length;
        const auto is_lost = [&](const auto& across) {
          return &across != &slices[k] && across.second(across.first.position(cell)) == 0;
        };
        if (is_empty[line] && std::ranges::none_of(slices, is_lost)) telling += layout.length;
      }
      if (telling <= most) continue;
      most = telling;
      count = std::count(is_empty.begin(), is_empty.end(), true) * layout.length;
      axis = k;
      firsts_ = firsts;
      is_empty_ = std::move(is_empty);
    }
  }

  bool has(Index row, Index col) const {
    return count > 0 && is_empty_[firsts_[col] + (axis > 0 ? row : 0)];
  }

  Index axis = 0;
  /// Of cells.
  Index count = 0;

 private:
  /// The number of the line through the first cell of each column.
  static std::vector<Index> first_lines(AxisLayout layout, Shape shape) {
    std::vector<Index> firsts(shape.cols);
    for (Index col = 0; col < shape.cols; ++col) {
      const Index place = col * shape.rows;
      firsts[col] = place % layout.inner + place / (layout.inner * layout.length) * layout.inner;
    }
    return firsts;
  }

  std::vector<Index> firsts_;
  std::vector<bool> is_empty_;
};

}  // namespace irls
