// The holes of a row given its other entries, under mixtures of Gaussians. Tables have NaN in their
// holes.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "irls/kit/column_scales.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {

/// One row as one cluster sees it, in the mixture's units.
struct Conditional {
  Index row;
  Index cluster;
  /// The chance that the row belongs to the cluster.
  double chance;
  std::span<const Index> holes;
  /// The row with its holes at the least weighted distance from the cluster's mean.
  const RealVector& filled;
  /// The covariance of the holes, at its top left.
  const RealMatrix& covariance;
};

class IRLS_API Conditioner {
 public:
  /// It refers to the mixture. Above a `temperature` of 1, a row is shared among more clusters.
  explicit Conditioner(const Mixture& mixture, double temperature = 1);

  /// The table in the mixture's units, with a column for each row.
  RealMatrix scaled(const View<double>& table) const;

  /// Visits each row of scaled() with each cluster that it may belong to, in order.
  void for_each(const RealMatrix& rows, const std::function<void(const Conditional&)>& visit) const;

 private:
  struct Batches;

  /// For each cluster and row, the logarithm of the cluster's share times the row's density.
  RealMatrix log_densities(const View<double>& rows) const;

  const Mixture& mixture_;
  double temperature_;
  std::shared_ptr<const Batches> batches_;
};

/// The mean and the variance of each entry, in the table's units.
struct Moments {
  RealMatrix mean;
  RealMatrix variance;
};

IRLS_API Moments moments_of(const RowModel& model, const RealMatrix& table);

/// The table with its holes drawn at random, row by row.
IRLS_API RealMatrix draw_from(const RowModel& model, const RealMatrix& table, std::uint64_t seed);

}  // namespace irls
