#pragma once

#include <memory>
#include <vector>

#include "irls/linalg/team.hpp"

namespace irls {

enum class Axis { rows, columns };

/// One process's share of a matrix. It has the entries of a run of columns. Of a factor with a row
/// for each row (or column) of the matrix, it has the rows for its own run of rows (or columns).
class IRLS_API Shard {
 public:
  /// All of any matrix, for a process that is alone.
  Shard() = default;
  /// Process p has the columns [column_starts[p], column_starts[p + 1]). Rows are split evenly.
  Shard(Team team, Shape shape, std::vector<Index> column_starts);

  bool is_shared() const { return !team_.is_alone(); }
  const Team& team() const { return team_; }

  /// This process's rows × columns of a matrix, and the reverse.
  Shape own(Shape whole) const;
  Shape whole(Shape own) const { return is_shared() ? shape_ : own; }

  /// This process's first row or column.
  Index first(Axis axis) const;
  /// Where each process's lines start, and the last one's end, with `per_line` numbers to a line.
  /// Only for a shard that is shared.
  std::vector<Index> starts(Axis axis, Index per_line = 1) const;

 private:
  Index start(Axis axis, int process) const;

  Team team_;
  Shape shape_;
  std::vector<Index> column_starts_;
};

}  // namespace irls
