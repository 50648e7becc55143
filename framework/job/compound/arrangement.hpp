// How a table becomes the matrix that is solved for, as the config's `arrange` says.
#pragma once

#include "irls/base/value.hpp"
#include "irls/kit/column_scales.hpp"
#include "job/compound/timeline.hpp"

namespace irls {

/// The *grid* has a row for each time and a column for each series. Without times it is the table.
class Arrangement {
 public:
  /// It refers to the source, which must have its side columns. Throws Error for keys that do not
  /// suit it or each other.
  Arrangement(const Value& keys, const MatrixFile& source);

  Timing timing() const { return timing_; }
  /// Whether each row of the table is a row of the matrix, to which columns can be added.
  bool keeps_rows() const {
    return (timing_ == Timing::none || timing_ == Timing::rows) && cycle_ == 1;
  }
  /// Whether the numbers are solved for in their own units.
  bool keeps_values() const { return scales_.empty() && profile_.size() == 0; }
  Shape shape() const { return {(times_ + cycle_ - 1) / cycle_, cycle_ * series_}; }
  /// Empty unless the matrix holds an array.
  const Axes& axes() const { return axes_; }

  struct Cell {
    Index row;
    Index col;
  };
  /// In the matrix, of a cell of the table.
  Cell place(Index row, Index col) const;
  /// The table's known cells in the matrix.
  Observations entries() const;
  /// The grid of the table's values.
  RealMatrix grid() const;

  /// A cell of the table from its value z in the matrix, and its variance from that of z.
  double restored(Index row, Index col, double z) const;
  double restored_variance(Index row, Index col, double z, double variance) const;

 private:
  Cell in_grid(Index row, Index col) const;
  void fold(const std::vector<Index>& periods);
  void take_out_profiles(const RealMatrix& grid, const std::vector<Index>& periods);
  void find_rest(const RealMatrix& grid, Index period);
  bool rests(Cell cell) const { return rest_.size() > 0 && !std::isnan(rest_(cell.row, cell.col)); }
  bool is_unmeasured(Cell cell) const { return counts_.size() > 0 && counts_(cell.col) == 0; }
  double standardised(Cell cell, double value) const;

  const MatrixFile& source_;
  Timing timing_;
  std::vector<Index> slots_;
  Index times_;
  Index units_ = 1;
  Index series_;
  /// The times in one row of the matrix.
  Index cycle_ = 1;
  Axes axes_;
  /// For each variable, or none.
  std::vector<ColumnScale> scales_;
  /// On the grid, or empty. A standardised value is profile + spread · z.
  RealMatrix profile_;
  RealMatrix spread_;
  RealMatrix rest_;
  /// For a panel: the values of each series, and if one has none, each variable's mean and
  /// deviation.
  RealMatrix counts_;
  std::vector<ColumnScale> plain_;
};

/// The periods in ascending order that a fold gives an axis: those that divide the next.
std::vector<Index> nested_periods(std::vector<Index> periods);

}  // namespace irls
