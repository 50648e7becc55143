#pragma once

#include "irls/linalg/dense.hpp"
#include "irls/linalg/iterate.hpp"

namespace irls {

/// ‖left · right*‖², over all the processes.
template <Scalar S>
double low_rank_squares(const Iterate<S>& x) {
  const Team& team = x.shard().team();
  const Matrix<S> left = team.summed(adjoint_times(x.left(), x.left()));
  return inner<S>(left, team.summed(adjoint_times(x.right(), x.right())));
}

}  // namespace irls
