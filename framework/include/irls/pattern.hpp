#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "irls/data.hpp"

namespace irls {

enum class Axis { rows, columns };

inline Axis other(Axis axis) { return axis == Axis::rows ? Axis::columns : Axis::rows; }

/// The cells of a pattern, grouped into its rows or its columns.
struct IRLS_API Lines {
  /// Line i owns the slots [start[i], start[i + 1]).
  std::vector<Index> start;
  /// For each slot, the line that crosses there. Ascending within a line.
  std::vector<std::int32_t> crossing;
  /// For each slot, the number of its cell. Empty if that is the slot's own number.
  std::vector<std::int32_t> cells;

  Index count() const { return std::ssize(start) - 1; }
  Index length(Index line) const { return start[line + 1] - start[line]; }
  Index cell(Index slot) const { return cells.empty() ? slot : cells[slot]; }

  /// Calls body(first line, end line) in parallel, on runs of lines with equally many cells.
  void for_each_run(double flops_per_cell, const std::function<void(Index, Index)>& body) const;
};

/// A set of cells of a matrix, numbered column by column.
class IRLS_API Pattern {
 public:
  /// `cells` must be distinct and inside `shape`. If given, `origin` receives for each cell number
  /// the position that the cell had in `cells`.
  Pattern(Shape shape, const Cells& cells, std::vector<std::int32_t>* origin = nullptr);

  Shape shape() const { return {rows_.count(), columns_.count()}; }
  Index size() const { return std::ssize(columns_.crossing); }
  const Lines& lines(Axis axis) const { return axis == Axis::rows ? rows_ : columns_; }

  /// Calls visit(cell number, row, column) for each cell in order.
  template <class Visit>
  void for_each(Visit&& visit) const {
    for (Index col = 0; col < columns_.count(); ++col) {
      for (Index cell = columns_.start[col]; cell < columns_.start[col + 1]; ++cell) {
        visit(cell, Index{columns_.crossing[cell]}, col);
      }
    }
  }

 private:
  Lines rows_;
  Lines columns_;
};

}  // namespace irls
