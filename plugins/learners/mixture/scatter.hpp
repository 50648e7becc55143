// The sums from which expectation-maximisation finds the clusters' weights.
#pragma once

#include "irls/base/random.hpp"
#include "irls/kit/row_mixture.hpp"

namespace irls::mixture {

/// For each cluster, side by side, the sum of [z; 1] [z; 1]ᵀ over its rows z, with the covariance
/// of their holes. Only the lower triangles are kept.
class Scatter {
 public:
  Scatter(Index width, Index clusters)
      : sums(RealMatrix::Zero(width + 1, (width + 1) * clusters)) {}
  explicit Scatter(RealMatrix saved) : sums(std::move(saved)) {}

  Index width() const { return sums.rows() - 1; }
  Index clusters() const { return sums.cols() / sums.rows(); }

  void add(Index cluster, double chance, const double* row) {
    const Index p = width();
    double* column = &sums(0, cluster * (p + 1));
    for (Index j = 0; j < p; ++j, column += p + 1) {
      const double factor = chance * row[j];
      for (Index i = j; i < p; ++i) column[i] += factor * row[i];
      column[p] += factor;
    }
    column[p] += chance;
  }

  void add(const Conditional& row) {
    add(row.cluster, row.chance, row.filled.data());
    const Index first = row.cluster * sums.rows();
    for (Index j = 0; j < std::ssize(row.holes); ++j) {
      for (Index i = j; i < std::ssize(row.holes); ++i)
        sums(row.holes[i], first + row.holes[j]) += row.chance * row.covariance(i, j);
    }
  }

  /// The covariance within the clusters.
  RealMatrix pooled() const {
    RealMatrix sum = RealMatrix::Zero(width(), width());
    double rows = 0;
    for (Index k = 0; k < clusters(); ++k) {
      sum += about_mean(k);
      rows += count(k);
    }
    return sum / rows;
  }

  /// Each covariance leans on the pooled one as if that were `prior` more rows.
  std::vector<Cluster> clusters_at(double floor, double prior) const {
    const RealMatrix common = pooled();
    std::vector<Cluster> all;
    for (Index k = 0; k < clusters(); ++k) {
      if (count(k) < 0.5) continue;
      RealMatrix covariance = (about_mean(k) + prior * common) / (count(k) + prior);
      covariance.diagonal().array() += floor;
      const RealMatrix root = Cholesky<double>(std::move(covariance)).inverse_factor();
      all.push_back({count(k) + 1, mean(k), adjoint_times(root, root)});
    }
    return all;
  }

  RealMatrix sums;

 private:
  double count(Index k) const { return sums(width(), k * sums.rows() + width()); }
  RealVector mean(Index k) const {
    return sums.row(width()).segment(k * sums.rows(), width()).transpose() /
           std::max(count(k), 1e-300);
  }
  RealMatrix about_mean(Index k) const {
    RealMatrix whole =
        sums.block(0, k * sums.rows(), width(), width()).selfadjointView<Eigen::Lower>();
    const RealVector centre = mean(k);
    multiply_into<double>(whole, -count(k), centre, Form::plain, centre, Form::adjoint, 1);
    return whole;
  }
};

/// The cluster of each row, which is a column of `rows`, from a few rounds of k-means on some of
/// the table's columns.
inline std::vector<Index> first_clusters(const RealMatrix& rows, Index clusters, Random& random) {
  const Index width = rows.rows();
  const Index seen = std::min(width, 2 + random.below(std::max<Index>(1, 3 * width / 5)));
  const RealMatrix view = rows(random.choose(width, seen), Eigen::seqN(0, rows.cols()));
  RealMatrix centres = view(Eigen::seqN(0, seen), random.choose(rows.cols(), clusters));
  std::vector<Index> nearest(rows.cols());
  for (int round = 0; round < 3; ++round) {
    const RealMatrix products = adjoint_times(centres, view);
    const RealVector halves = centres.colwise().squaredNorm() / 2;
    RealVector counts = RealVector::Constant(clusters, 1e-6);
    centres *= 1e-6;
    for (Index n = 0; n < rows.cols(); ++n) {
      (products.col(n) - halves).maxCoeff(&nearest[n]);
      centres.col(nearest[n]) += view.col(n);
      counts(nearest[n]) += 1;
    }
    centres.array().rowwise() /= counts.transpose().array();
  }
  return nearest;
}

}  // namespace irls::mixture
