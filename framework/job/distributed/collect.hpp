// Bringing the shares of a result to the leader. The other processes get nothing.
#pragma once

#include "irls/linalg/iterate.hpp"

namespace irls {

/// A factor with a row for each row or each column of the matrix.
template <Scalar S>
Matrix<S> collect_factor(const Shard& shard, Axis axis, const Matrix<S>& own);

template <Scalar S>
Iterate<S> collect_iterate(const Iterate<S>& x, bool with_sparse_part);

}  // namespace irls
