// Slices without a known cell, of which a weight that is learned from the fill knows nothing.
#pragma once

#include "irls/kit/axis_products.hpp"

namespace irls::kronecker {

/// The distances to the two nearest known slices on each side.
inline std::vector<Index> neighbours_of(Index place, const RealVector& is_known) {
  std::vector<Index> offsets;
  for (const Index way : {-1, 1}) {
    for (Index at = place + way, found = 0; at >= 0 && at < is_known.size() && found < 2;
         at += way) {
      if (is_known(at) == 0) continue;
      offsets.push_back(at - place);
      ++found;
    }
  }
  return offsets;
}

/// The factors by which the slices at these offsets best predict a known one, about their mean.
/// Without such a slice to learn from, they follow the inverse distance.
inline RealVector factors_at(const std::vector<Index>& offsets, const RealMatrix& gram,
                             const RealVector& is_known) {
  const Index count = std::ssize(offsets);
  RealMatrix normal = RealMatrix::Zero(count, count);
  RealVector pull = RealVector::Zero(count);
  for (Index place = 0; place < gram.rows(); ++place) {
    std::vector<Index> others = offsets;
    for (Index& other : others) other += place;
    const auto is_there = [&](Index at) { return at >= 0 && at < gram.rows() && is_known(at) > 0; };
    if (!is_there(place) || !std::ranges::all_of(others, is_there)) continue;
    normal += gram(others, others);
    pull += gram(others, place);
  }
  if (normal.trace() > 0) {
    normal.diagonal().array() += 1e-6 * normal.trace();
    return Cholesky<double>(std::move(normal)).solve(pull);
  }
  for (Index n = 0; n < count; ++n) {
    const bool is_nearest = n == 0 || offsets[n] * offsets[n - 1] < 0;
    pull(n) = is_nearest ? 1.0 / std::abs(offsets[n]) : 0;
  }
  return pull / pull.sum();
}

/// Predicts each such slice from its neighbours. Where the order means nothing, that gives the mean
/// slice.
inline void fill_empty_slices(Matrix<float>& x, AxisLayout axis, const RealVector& is_known) {
  const Index n = axis.length;
  if (is_known.sum() == n) return;
  const RealMatrix mean = RealVector::Ones(n).lazyProduct(is_known.transpose()) / is_known.sum();
  const RealMatrix centring = RealMatrix::Identity(n, n) - mean;
  const RealMatrix gram = times_adjoint(times(centring, gram_along<double>(x, axis)), centring);
  RealMatrix map = RealMatrix::Identity(n, n);
  for (Index place = 0; place < n; ++place) {
    if (is_known(place) > 0) continue;
    const std::vector<Index> offsets = neighbours_of(place, is_known);
    const RealVector factors = factors_at(offsets, gram, is_known);
    map.row(place) = mean.row(place);
    for (Index k = 0; k < factors.size(); ++k)
      map.row(place) += factors(k) * centring.row(place + offsets[k]);
  }
  Matrix<float> filled = Matrix<float>::Zero(x.rows(), x.cols());
  add_times_along<float>(filled, map.cast<float>(), x, axis);
  x = std::move(filled);
}

}  // namespace irls::kronecker
