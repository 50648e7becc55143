#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

/// Seeded random numbers that are the same with every standard library. Different streams of one
/// seed are independent.
class IRLS_API Random {
 public:
  template <Scalar S>
  using Sample = Eigen::Matrix<S, Eigen::Dynamic, Eigen::Dynamic>;

  explicit Random(std::uint64_t seed, std::uint64_t stream = 0);

  /// Uniform on [0, 1).
  double uniform();
  /// Uniform on {0, ..., bound − 1}.
  Index below(Index bound);
  double normal();

  /// Independent normal entries with E|x|² = 1.
  template <Scalar S>
  Sample<S> gaussian(Index rows, Index cols);

  /// Independent real entries, uniform with mean 0 and variance 1. Cheaper than gaussian().
  template <Scalar S>
  Sample<S> probes(Index rows, Index cols);

  /// `count` different numbers below `bound`, ascending.
  std::vector<Index> choose(Index bound, Index count);

 private:
  std::uint64_t next();

  std::uint64_t state_;
};

}  // namespace irls
