// An array with any number of axes, held as a matrix. The first axis runs down the rows, and the
// others count the columns, the last one fastest. That is NumPy's reshape(n, -1).
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

/// One axis in the storage of that matrix: `outer` blocks, in each of which `inner` lines of
/// `length` cells are interleaved. So a block is an inner × length matrix.
struct AxisLayout {
  Index inner = 1;
  Index length = 1;
  Index outer = 1;

  /// The position on this axis of the cell at a place in storage.
  Index position(Index place) const { return place / inner % length; }
};

struct IRLS_API Axes {
  /// In NumPy's order. Empty for a plain matrix.
  std::vector<Index> lengths;
  /// The axis of the colours. Filters treat each colour alone.
  std::optional<Index> colour;

  bool empty() const { return lengths.empty(); }
  Index count() const { return std::ssize(lengths); }
  Index size() const;
  Shape matrix() const { return {lengths.front(), size() / lengths.front()}; }
  AxisLayout along(Index axis) const;

  /// Itself, or if it is empty the two axes of `input`. Throws Error if it is not held as that.
  Axes of(Shape input) const;
  /// Such as "30 x 40 x 20".
  std::string text() const;

  bool operator==(const Axes&) const = default;
};

}  // namespace irls
