#pragma once

#include "irls/base/random.hpp"
#include "irls/linalg/shard.hpp"

namespace irls {

/// This process's rows of `count` random vectors with a number for each column of a matrix. They do
/// not depend on how the matrix is shared.
template <Scalar S>
Matrix<S> column_probes(Random& random, Shape shape, const Shard& shard, Index count) {
  Matrix<S> own(shard.own(shape).cols, count);
  for (Index j = 0; j < count; ++j)
    own.col(j) = random.probes<S>(shape.cols, 1).middleRows(shard.first(Axis::columns), own.rows());
  return own;
}

}  // namespace irls
