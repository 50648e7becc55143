// Sorting the patches of a plane into clusters, and the weight of each cluster.
#pragma once

#include <numbers>

#include "irls/base/parallel.hpp"
#include "smooth_fill.hpp"

namespace irls::patches {

/// A patch is named by its top left pixel. Both patches and their pixels count down the columns.
struct Grid {
  Index side;
  Index rows;
  Index cols;

  Grid(const Plane& plane, Index patch_side)
      : side(patch_side), rows(plane.rows() - side + 1), cols(plane.cols() - side + 1) {}

  Index pixels() const { return side * side; }

  /// Each of these patches less its mean, as a column.
  Plane gather(const Plane& plane, std::span<const std::int32_t> patches) const {
    Plane columns(pixels(), std::ssize(patches));
    for (Index n = 0; n < columns.cols(); ++n) {
      const float* corner = &plane(patches[n] % rows, patches[n] / rows);
      float* out = &columns(0, n);
      for (Index j = 0; j < side; ++j, corner += plane.rows(), out += side) {
        for (Index i = 0; i < side; ++i) out[i] = corner[i];
      }
      columns.col(n).array() -= columns.col(n).mean();
    }
    return columns;
  }
};

using Labels = std::vector<std::int32_t>;

inline constexpr Index orientations = 8;
inline constexpr Index cluster_count = 2 + 3 * orientations;

/// Two clusters of flat patches, and then one for each orientation at each of three contrasts.
inline Labels first_labels(const Plane& plane, const Grid& grid) {
  const Index rows = plane.rows() - 1;
  const Index cols = plane.cols() - 1;
  const Plane falling = plane.bottomRightCorner(rows, cols) - plane.topLeftCorner(rows, cols);
  const Plane rising = plane.topRightCorner(rows, cols) - plane.bottomLeftCorner(rows, cols);
  const auto summed = [&](const Plane& values) {
    Plane down = Plane::Zero(grid.rows, cols);
    for (Index k = 0; k + 1 < grid.side; ++k) down += values.middleRows(k, grid.rows);
    Plane sums = Plane::Zero(grid.rows, grid.cols);
    for (Index k = 0; k + 1 < grid.side; ++k) sums += down.middleCols(k, grid.cols);
    return sums;
  };
  const Plane energy = summed(falling.cwiseAbs2() + rising.cwiseAbs2());
  const Plane cosine = summed(falling.cwiseAbs2() - rising.cwiseAbs2());
  const Plane sine = summed(2 * falling.cwiseProduct(rising));
  std::vector<float> sorted(energy.data(), energy.data() + energy.size());
  std::vector<float> cuts;
  for (const double share : {0.25, 0.45, 0.68, 0.87}) {
    const auto cut = sorted.begin() + static_cast<Index>(share * sorted.size());
    std::nth_element(sorted.begin(), cut, sorted.end());
    cuts.push_back(*cut);
  }
  Labels labels(energy.size());
  for (Index n = 0; n < energy.size(); ++n) {
    const Index level = std::ranges::lower_bound(cuts, energy(n)) - cuts.begin();
    const Index turn =
        std::lround(std::atan2(sine(n), cosine(n)) / (2 * std::numbers::pi) * orientations);
    labels[n] =
        level < 2 ? level : 2 + (level - 2) * orientations + (turn + orientations) % orientations;
  }
  return labels;
}

/// The covariance of each cluster, from up to a thousand of its patches, each also turned by 180°.
inline std::vector<RealMatrix> covariances_of(const Plane& plane, const Grid& grid,
                                              const Labels& labels) {
  std::vector<Labels> members(cluster_count);
  for (std::int32_t n = 0; n < std::ssize(labels); ++n) members[labels[n]].push_back(n);
  std::vector<RealMatrix> covariances(cluster_count);
  parallel_for(cluster_count, 1, [&](Index k, Index) {
    Labels some;
    for (std::size_t n = 0; n < members[k].size(); n += members[k].size() / 1500 + 1)
      some.push_back(members[k][n]);
    const Plane columns = grid.gather(plane, some);
    covariances[k] = RealMatrix::Zero(grid.pixels(), grid.pixels());
    if (some.empty()) return;
    const RealMatrix sum = times_adjoint(columns, columns).cast<double>();
    covariances[k] = (sum + sum.reverse()) / (2.0 * some.size());
  });
  return covariances;
}

/// (covariance + ε²)⁻¹ for each cluster, blind to a patch's mean.
struct Weights {
  Weights(std::vector<RealMatrix> covariances, double epsilon) {
    const Index pixels = covariances.front().rows();
    roots.resize(pixels * cluster_count, pixels);
    for (Index k = 0; k < cluster_count; ++k) {
      covariances[k].diagonal() += RealVector::Constant(pixels, epsilon * epsilon);
      const Cholesky<double> factor(std::move(covariances[k]));
      RealMatrix root = factor.inverse_factor();
      root.colwise() -= RealVector(root.rowwise().mean());
      roots.middleRows(k * pixels, pixels) = root.cast<float>();
      matrices.emplace_back(adjoint_times(root, root).cast<float>());
      log_determinants.push_back(static_cast<float>(factor.log_determinant()));
    }
  }

  /// Moves each of these patches to the cluster under which it is most likely.
  void relabel(const Plane& plane, const Grid& grid, const Labels& patches, Labels& labels) const {
    parallel_for(std::ssize(patches), 96, [&](Index begin, Index end) {
      const auto some = std::span(patches).subspan(begin, end - begin);
      const Plane whitened = times(roots, grid.gather(plane, some));
      for (Index n = 0; n < whitened.cols(); ++n) {
        float least = HUGE_VALF;
        for (Index k = 0; k < cluster_count; ++k) {
          const float cost =
              whitened.col(n).segment(k * grid.pixels(), grid.pixels()).squaredNorm() +
              log_determinants[k];
          if (cost < least) labels[some[n]] = k;
          least = std::min(least, cost);
        }
      }
    });
  }

  std::vector<Plane> matrices;
  /// R for each cluster, one above the other, where the weight is Rᵀ R.
  Plane roots;
  std::vector<float> log_determinants;
};

}  // namespace irls::patches
