#pragma once

#include <array>
#include <bit>

#include "irls/linalg/matrix.hpp"

namespace irls {

/// The numbers that one round leaves for the next. The data is taken in units of its root mean
/// square.
struct Notes {
  double unit = 1;
  double rounds = 0;
  /// The variance of what the factors do not explain.
  double noise = 1;
  double relaxation = 1;
  /// LineSums::move, over the whole round.
  double move = 0;
  /// LineSums::freedom of the last half.
  double freedom = 0;

  using Numbers = std::array<double, 6>;
  static constexpr Shape shape{std::tuple_size_v<Numbers>, 1};

  RealMatrix to_matrix() const {
    return RealMatrix::Map(std::bit_cast<Numbers>(*this).data(), shape.rows, 1);
  }
  static Notes from(const RealMatrix& matrix) {
    Numbers numbers{};
    std::copy_n(matrix.data(), numbers.size(), numbers.begin());
    return std::bit_cast<Notes>(numbers);
  }
};

}  // namespace irls
