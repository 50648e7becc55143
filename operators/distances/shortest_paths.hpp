// Points from the shortest paths through their known distances, as in de Silva and Tenenbaum,
// "Global Versus Local Methods in Nonlinear Dimensionality Reduction".
#pragma once

#include <queue>
#include <vector>

#include "irls/kit/conjugate_gradients.hpp"
#include "irls/linalg/dense.hpp"

namespace irls::distances {

class Graph {
 public:
  Graph(Index points, const std::vector<std::pair<int, int>>& ends, const RealVector& squares)
      : neighbours_(points) {
    for (Index k = 0; k < squares.size(); ++k) {
      const double length = std::sqrt(std::max(squares(k), 0.0));
      neighbours_[ends[k].first].emplace_back(ends[k].second, length);
      neighbours_[ends[k].second].emplace_back(ends[k].first, length);
    }
  }

  /// By Dijkstra's method. They are infinite where no path leads.
  RealVector paths_from(Index first) const {
    RealVector lengths = RealVector::Constant(std::ssize(neighbours_), HUGE_VAL);
    using Reached = std::pair<double, Index>;
    std::priority_queue<Reached, std::vector<Reached>, std::greater<>> open;
    for (open.emplace(lengths(first) = 0, first); !open.empty();) {
      const auto [so_far, point] = open.top();
      open.pop();
      if (so_far > lengths(point)) continue;
      for (const auto& [next, length] : neighbours_[point]) {
        if (so_far + length < lengths(next)) open.emplace(lengths(next) = so_far + length, next);
      }
    }
    return lengths;
  }

  /// A row for each point, with their mean at 0. Each landmark is the farthest from those before
  /// it.
  RealMatrix embedding(Index dimension) const {
    const Index points = std::ssize(neighbours_);
    std::vector<Index> landmarks(std::min(points, 30 + 5 * dimension));
    RealMatrix squares(points, landmarks.size());
    RealVector nearest = paths_from(0);
    for (Index j = 0; j < squares.cols(); ++j) {
      nearest.maxCoeff(&landmarks[j]);
      const RealVector lengths = paths_from(landmarks[j]);
      nearest = j > 0 ? RealVector(nearest.cwiseMin(lengths)) : lengths;
      squares.col(j) = lengths.cwiseAbs2();
    }
    squares.colwise() -= RealVector(squares.rowwise().mean());
    RealMatrix among(landmarks.size(), landmarks.size());
    for (Index j = 0; j < among.rows(); ++j) among.row(j) = squares.row(landmarks[j]);
    among.rowwise() -= Eigen::RowVectorXd(among.colwise().mean());
    const Svd<double> eigen = hermitian_eigen<double>(-among / 2);
    const Index kept =
        std::min(dimension, (eigen.values.array() > 1e-12 * eigen.values(0)).count());
    RealMatrix places =
        times(squares,
              RealMatrix(eigen.u.leftCols(kept) *
                         (-2 * eigen.values.head(kept).cwiseSqrt()).cwiseInverse().asDiagonal()));
    places.rowwise() -= Eigen::RowVectorXd(places.colwise().mean());
    return places;
  }

 private:
  std::vector<std::vector<std::pair<Index, double>>> neighbours_;
};

/// Paths are a little too long. Damped Gauss-Newton steps on the known distances take that out.
inline RealMatrix tightened(RealMatrix places, const std::vector<std::pair<int, int>>& ends,
                            const RealVector& squares) {
  const Index count = squares.size();
  const RealVector lengths = squares.cwiseMax(0).cwiseSqrt();
  const auto spans_of = [&](const RealMatrix& points) -> RealMatrix {
    return RealMatrix::NullaryExpr(count, points.cols(), [&](Index k, Index j) {
      return points(ends[k].first, j) - points(ends[k].second, j);
    });
  };
  double damping = 0.1;
  for (int round = 0; round < 30; ++round) {
    RealMatrix directions = spans_of(places);
    const RealVector norms = directions.rowwise().norm().cwiseMax(1e-150);
    directions.array().colwise() /= norms.array();
    const auto forces = [&](const RealVector& tensions) {
      RealMatrix sums = RealMatrix::Zero(places.rows(), places.cols());
      for (Index k = 0; k < count; ++k) {
        sums.row(ends[k].first) += tensions(k) * directions.row(k);
        sums.row(ends[k].second) -= tensions(k) * directions.row(k);
      }
      return sums;
    };
    const RealMatrix move =
        conjugate_gradients<double>(
            forces(lengths - norms),
            [&](const RealMatrix& p, RealMatrix& out) {
              out = damping * p + forces(spans_of(p).cwiseProduct(directions).rowwise().sum());
            },
            [](const RealMatrix& r, RealMatrix& out) { out = r; },
            {.reduction = 0.01, .max_steps = 100})
            .x;
    const bool gains =
        (spans_of(places + move).rowwise().norm() - lengths).norm() < (norms - lengths).norm();
    if (gains) places += move;
    damping *= gains ? 0.3 : 10;
    if (move.norm() < 1e-6 * places.norm()) break;
  }
  return places;
}

}  // namespace irls::distances
