#pragma once

#include "irls/linalg/dense.hpp"

namespace irls {

/// Anderson's acceleration of the iteration z ← z + move(z), on vectors of real numbers.
class Anderson {
 public:
  Anderson(Index length, Index depth)
      : move_changes_(length, depth), image_changes_(length, depth) {}

  /// Replaces z by the combination of the last images whose moves cancel best.
  void advance(Eigen::Map<RealVector> z, const Eigen::Map<const RealVector>& move) {
    // The plain iteration never lengthens the move, so go back to it if a combination has.
    if (count_ > 0 && move.norm() > 1.5 * last_move_.norm()) {
      z = last_image_;
      forget();
      return;
    }
    z += move;
    if (last_move_.size() > 0) {
      const Index slot = count_++ % move_changes_.cols();
      move_changes_.col(slot) = move - last_move_;
      image_changes_.col(slot) = z - last_image_;
    }
    last_move_ = move;
    last_image_ = z;
    const Index used = std::min(count_, move_changes_.cols());
    if (used == 0) return;
    RealMatrix gram = adjoint_times(move_changes_.leftCols(used), move_changes_.leftCols(used));
    // Moves that hardly differ, as where the sets do not meet, must not fling z away.
    gram.diagonal().array() += 1e-10 * gram.trace() + 1e-8 * move.squaredNorm();
    const RealMatrix shares = Cholesky<double>(std::move(gram))
                                  .solve(adjoint_times(move_changes_.leftCols(used), last_move_));
    z -= times(image_changes_.leftCols(used), shares);
  }

  /// For when the iteration itself has changed.
  void forget() {
    last_move_ = {};
    count_ = 0;
  }

 private:
  RealMatrix move_changes_;
  RealMatrix image_changes_;
  RealVector last_move_;
  RealVector last_image_;
  Index count_ = 0;
};

}  // namespace irls
