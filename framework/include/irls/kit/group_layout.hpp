#pragma once

#include "irls/plugin/regulariser.hpp"

namespace irls {

/// Which entries of a matrix, by their places in storage, make up each row, column or entry.
struct GroupLayout {
  GroupLayout(Structure structure, Shape shape)
      : run(structure == Structure::column_norms ? shape.rows : 1),
        count(structure == Structure::row_norms ? shape.rows : shape.size() / run),
        members(shape.size() / count) {}

  /// The place of member `n` of a group.
  Index place(Index group, Index n) const { return run > 1 ? group * run + n : group + n * count; }
  Index group_of(Index place) const { return members == 1 ? place : place / run % count; }

  Index run;
  Index count;
  Index members;
};

}  // namespace irls
