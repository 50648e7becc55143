#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "irls/base/data.hpp"
#include "irls/linalg/shard.hpp"

namespace irls {

/// The cells of a pattern, grouped into its rows or its columns.
struct IRLS_API Lines {
  /// Line i owns the slots [start[i], start[i + 1]).
  std::vector<Index> start;
  /// For each slot, the line that crosses there. Ascending within a line.
  std::vector<std::int32_t> crossing;
  /// For each slot, the number of its cell.
  std::vector<std::int32_t> cell;

  Index count() const { return std::ssize(start) - 1; }
  Index length(Index line) const { return start[line + 1] - start[line]; }

  /// Calls body(first line, end line) in parallel, on runs of lines with equally many cells.
  void for_each_run(double flops_per_cell, const std::function<void(Index, Index)>& body) const;
};

/// The cells [begin, end), which lie in one column.
struct Segment {
  std::int32_t column;
  std::int32_t begin;
  std::int32_t end;
};

/// A set of cells of a matrix.
///
/// The rows are cut into stripes whose data fits in cache, and the cells are numbered stripe by
/// stripe, column by column within each. A small pattern has one stripe.
///
/// The pattern of a shared matrix has all its rows, and this process's columns counted from 0.
class IRLS_API Pattern {
 public:
  /// `cells` must be distinct and inside `shape`. If given, `origin` receives for each cell number
  /// the position that the cell had in `cells`. With a shard, both are of the whole matrix.
  Pattern(Shape shape, const Cells& cells, std::vector<std::int32_t>* origin = nullptr,
          Shard shard = {});

  const Shard& shard() const { return shard_; }

  Shape shape() const { return {rows_.count(), columns_.count()}; }
  Index size() const { return std::ssize(row_of_cell_); }
  const Lines& lines(Axis axis) const { return axis == Axis::rows ? rows_ : columns_; }
  const std::vector<std::int32_t>& row_of_cell() const { return row_of_cell_; }

  /// Calls visit(cell number, row, column) for each cell in order.
  template <class Visit>
  void for_each(Visit&& visit) const {
    for (const Segment& segment : segments_) {
      for (Index cell = segment.begin; cell < segment.end; ++cell) {
        visit(cell, Index{row_of_cell_[cell]}, Index{segment.column});
      }
    }
  }

  /// Calls `body` on tiles that cover the pattern, in parallel. Tiles that share a row run one
  /// after another in a fixed order, and so do those that share a column if `writes_columns`.
  void for_each_tile(bool writes_columns,
                     const std::function<void(std::span<const Segment>)>& body) const;

 private:
  void number_cells(std::vector<std::int32_t>* origin);

  Shard shard_;

  Lines rows_;
  Lines columns_;
  std::vector<std::int32_t> row_of_cell_;
  std::vector<Segment> segments_;
  /// Each stripe is cut into the same groups of columns. This is the first segment of each tile.
  std::vector<Index> tile_start_;
  Index stripes_ = 1;
  Index groups_ = 1;
};

}  // namespace irls
