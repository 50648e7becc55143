#pragma once

#include "irls/linalg/dense.hpp"
#include "irls/linalg/line_update.hpp"

namespace irls {

/// X = coefficients · basis*, or its transpose. The basis is X's singular vectors on one side, so
/// that a one-sided weight is a ridge on each column of the coefficients.
struct Factors {
  /// The side of the coefficients.
  Axis axis = Axis::rows;
  RealMatrix coefficients;
  RealMatrix basis;
  /// Of each entry of the basis, in units of the noise's variance. Empty if they are not kept.
  RealMatrix variances;
  RealVector singular_values;

  Index rank() const { return basis.cols(); }

  /// Exchanges the two sides, after the coefficients have changed. `spread` is their variances, or
  /// empty.
  void turn(const RealMatrix& spread, const Team& team) {
    const RealMatrix triangle = orthonormalise(coefficients, true, team);
    const Svd<double> core = svd(triangle);
    singular_values = core.values;
    RealMatrix turned = times(coefficients, core.u);
    coefficients = times(basis, RealMatrix(core.v * core.values.asDiagonal()));
    basis = std::move(turned);
    axis = axis == Axis::rows ? Axis::columns : Axis::rows;
    if (spread.size() == 0) return;
    // What correlates the columns of a line is left out, since it averages away over many lines.
    const RealVector inverses = core.values.cwiseMax(1e-9 * core.values(0) + 1e-30).cwiseInverse();
    variances = times(spread, RealMatrix((core.v * inverses.asDiagonal()).cwiseAbs2()));
  }

  /// The squared norm of each column of the basis, with its variance added.
  RealVector basis_moments(double noise, const Team& team) const {
    RealVector sums = RealVector::Zero(rank());
    for (Index j = 0; j < variances.cols(); ++j) sums(j) = variances.col(j).sum();
    return 1 + noise * team.summed(sums).array();
  }

  void keep(Index count) {
    for (RealMatrix* part : {&coefficients, &basis, &variances})
      part->conservativeResize(Eigen::NoChange, count);
    singular_values.conservativeResize(count);
  }
};

}  // namespace irls
