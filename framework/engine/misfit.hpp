// Telling noise from a local minimum, by how a result of the stated rank misses the data.
#pragma once

#include <array>

#include "engine/optimality.hpp"

namespace irls {

/// How the part of X that has the stated rank misses the data.
struct Misfit {
  double relative;
  /// The share of the measurements that carry it: 1/3 for Gaussian noise.
  double share;
  /// Measurements for each degree of freedom.
  double oversampling;

  /// A bad minimum of well-sampled data leaves its misfit in a few rows and columns.
  bool is_concentrated() const { return share < 0.02; }
  /// With fewer samples than this, its misfit is spread like noise.
  bool proves_noise() const { return !is_concentrated() && oversampling > 1.7; }
};

/// Whether two other starts ended about here, and none lower.
inline bool is_confirmed(double misfit, const std::vector<double>& earlier) {
  constexpr double alike = 1.05;
  return std::ranges::count_if(earlier, [&](double other) { return other < alike * misfit; }) >=
             2 &&
         misfit < alike * std::ranges::min(earlier);
}

template <Scalar S>
Misfit misfit_at_rank(const Problem<S>& problem, const State<S>& state) {
  const Operator<S>& op = *problem.op;
  const Magnitudes<S>& at = state.terms.front().magnitudes;
  const Index rank = std::min(*problem.terms.front().smoothing->order(), at.v.cols());
  Matrix<S> left = at.u.leftCols(rank);
  for (Index j = 0; j < rank; ++j) left.col(j) *= at.values(j);
  const double size = std::max(op.norm_of(op.measurements()), 1e-300);
  std::array<double, 3> sums{static_cast<double>(op.size())};
  for (const S& value : op.residual({op.shard(), std::move(left), at.v.leftCols(rank)})) {
    const double square = std::norm(value / size);
    sums[1] += square;
    sums[2] += square * square;
  }
  op.shard().team().sum(sums.data(), sums.size());
  const auto [count, squares, fourths] = sums;
  return {std::sqrt(squares), fourths > 0 ? squares * squares / fourths / count : 1,
          count / std::max<double>(1, freedom_of(Structure::singular_values, op.shape(), rank))};
}

}  // namespace irls
