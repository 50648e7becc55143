#pragma once

#include "irls/base/error.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/iterate.hpp"
#include "linalg/probes.hpp"

namespace irls {

/// Compares iterates through their products with a few fixed random vectors, which shows how far
/// they move without forming them and without cancellation.
template <Scalar S>
class ChangeMeter {
 public:
  ChangeMeter(Shape shape, const Shard& shard, std::uint64_t seed) : team_(shard.team()) {
    constexpr Index count = 4;
    Random random(seed);
    if (shape.cols > 2 * count) {
      probes_ = column_probes<S>(random, shape, shard, count) / std::sqrt(count);
    } else {
      probes_ = Matrix<S>::Identity(shape.cols, shape.cols)
                    .middleRows(shard.first(Axis::columns), shard.own(shape).cols);
    }
  }

  /// About ‖after − before‖ / max(‖before‖, ‖after‖). Throws Breakdown if `after` is not finite.
  double relative_change(const Iterate<S>& before, const Iterate<S>& after) const {
    const double sparse_size = before.sparse_norm() + after.sparse_norm();
    if (!before.is_whole() && !after.is_whole()) {
      // The sparse parts cost a pass over the cells, and are mostly too small to matter.
      const Matrix<S> earlier = low_rank_sketch(before);
      const auto [distance, size] = compare(earlier, low_rank_sketch(after));
      if (sparse_size <= distance / 2) return distance == 0 ? 0 : distance / size;
    }
    const Matrix<S> earlier = before.times(probes_);
    const auto [distance, size] = compare(earlier, after.times(probes_));
    return distance == 0 ? 0 : distance / size;
  }

  /// About ‖x‖, for an x that is in one process.
  double size(const Iterate<S>& x) const { return x.times(probes_).norm(); }

 private:
  Matrix<S> low_rank_sketch(const Iterate<S>& x) const {
    return times(x.left(), team_.summed(adjoint_times(x.right(), probes_)));
  }

  std::pair<double, double> compare(const Matrix<S>& before, const Matrix<S>& after) const {
    if (!team_.all(after.allFinite()))
      throw Breakdown("the step returned values that are not finite");
    const auto norm = [&](const auto& rows) { return std::sqrt(team_.sum(rows.squaredNorm())); };
    const double distance = norm(after - before);
    const double size = norm(before);
    return {distance, std::max(size, norm(after))};
  }

  Team team_;
  Matrix<S> probes_;
};

}  // namespace irls
