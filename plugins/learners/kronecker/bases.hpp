// The basis of one axis: the eigenvectors of its Gram matrix, steadied by a floor.
#pragma once

#include "irls/linalg/dense.hpp"

namespace irls::kronecker {

/// The mean correlation at each distance along the axis. It is about the identity where the order
/// means nothing, and makes the directions that the data leaves open smooth where it does.
inline RealMatrix stationary_correlation(const RealMatrix& covariance) {
  const Index n = covariance.rows();
  const RealVector units = covariance.diagonal().cwiseSqrt().cwiseInverse();
  const RealMatrix correlation = units.asDiagonal() * covariance * units.asDiagonal();
  // A divisor of n at every distance keeps the result positive semi-definite.
  const RealVector means =
      RealVector::NullaryExpr(n, [&](Index lag) { return correlation.diagonal(lag).sum() / n; });
  return RealMatrix::NullaryExpr(n, n, [&](Index i, Index j) { return means(std::abs(i - j)); });
}

/// The eigenpairs of gram / level plus a floor with a unit diagonal. `own` has those of `gram`.
inline Svd<double> basis_of(const RealMatrix& gram, const Svd<double>& own, double level) {
  // The floor is like the directions near it, and not like the few that stand far above.
  constexpr double reach = 10;
  constexpr double white_share = 0.1;
  const RealVector low = (own.values / level).cwiseMax(1e-3).cwiseMin(reach);
  RealMatrix sum = (1 - white_share) * stationary_correlation(times_adjoint(
                                           RealMatrix(own.u * low.asDiagonal()), own.u));
  sum.diagonal().array() += white_share;
  return hermitian_eigen<double>(sum + gram / level);
}

}  // namespace irls::kronecker
