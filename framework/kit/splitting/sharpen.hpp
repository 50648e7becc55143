// Giving X the exact zeros, rank and bounds that its split variables have.
#pragma once

#include "kit/splitting/rounds.hpp"

namespace irls::splitting {

/// Zeroes each entry that the map copies to a zero of z, unless it is above `most`: a tiny weight
/// leaves a large entry as good as free.
template <Scalar S>
void copy_zeros(const LinearMap<S>& map, const Matrix<S>& z, double most, Matrix<S>& x) {
  if (map.is_identity()) {
    x = (z.array() == S{}).select(z, x);
    return;
  }
  for (Index j = 0; j < x.size(); ++j) {
    for (typename SparseMatrix<S>::InnerIterator it(*map.sparse(), j); it; ++it) {
      if (z(it.index()) == S{} && it.value() != S{} && std::abs(x(j)) <= most) x(j) = 0;
    }
  }
}

/// It moves X by about as much as that is away from the split variables.
template <Scalar S>
Matrix<S> sharpened(const Composite<S>& problem, const Point<S>& point) {
  Matrix<S> x = point.x;
  const auto for_each_penalty = [&](bool copies, const auto& use) {
    for (std::size_t i = 0; i < problem.blocks.size(); ++i) {
      const Block<S>& block = problem.blocks[i];
      if (!block.part->has_penalty() || block.map->target().size() > 0) continue;
      const bool is_copy = block.part->groups() && block.map->only_copies();
      if (copies ? is_copy : !is_copy && block.map->is_isometry())
        use(*block.map, Matrix<S>(point.sums[i] - block.excess(point.sums[i])));
    }
  };
  for_each_penalty(false, [&](const LinearMap<S>& map, const Matrix<S>& z) { x = map.adjoint(z); });
  problem.project(x, false);
  for (std::size_t i = 0; i < problem.blocks.size(); ++i) {
    const Block<S>& block = problem.blocks[i];
    // The projection takes an entry that is beyond its bound to just that bound.
    if (block.bounds_entries())
      x = (block.excess(point.sums[i]).array() != S{}).select(point.sums[i], x);
  }
  for_each_penalty(true, [&](const LinearMap<S>& map, const Matrix<S>& z) {
    if (!(z.array() == S{}).any()) return;
    // Where several blocks hold an entry at 0 together, each may leave a trace of it.
    const double error = (map.apply(point.x) - z).cwiseAbs().maxCoeff();
    const double trace = std::min(10 * error, 1e-8 * z.cwiseAbs().maxCoeff());
    copy_zeros<S>(map, (z.array().abs() > trace).select(z, 0),
                  std::max(10 * error / std::sqrt(map.mean_gram()), 1e-7 * x.cwiseAbs().maxCoeff()),
                  x);
  });
  problem.project(x, true);
  if (!problem.pins().any()) return x;
  x = problem.pinned(std::move(x));
  problem.project(x, true);
  return x;
}

}  // namespace irls::splitting
