#include "job/compound/row_gaussian.hpp"

#include "irls/base/parallel.hpp"

namespace irls {
namespace {

RealMatrix inverse_of(RealMatrix covariance) {
  const RealMatrix root = Cholesky<double>(std::move(covariance)).inverse_factor();
  return adjoint_times(root, root);
}

/// The weighted sum of [z; 1] [z; 1]ᵀ over the columns z.
RealMatrix scatter_of(const RealMatrix& rows, const RealVector& weights) {
  RealMatrix scaled(rows.rows() + 1, rows.cols());
  scaled << rows, RealMatrix::Ones(1, rows.cols());
  scaled *= weights.cwiseSqrt().asDiagonal();
  return times_adjoint(scaled, scaled);
}

/// The Gaussian of the `others` at each level of a category.
Mixture given_levels(const Mixture& gaussian, const std::vector<Index>& others, Index first,
                     Index levels) {
  const Cluster& all = gaussian.clusters.front();
  const auto own = Eigen::seqN(first, levels);
  const RealMatrix weight = all.weight(others, others);
  const RealMatrix pulls = Cholesky<double>(weight).solve(RealMatrix(all.weight(others, own)));
  Mixture mixture;
  for (const Index j : others) mixture.scales.push_back(gaussian.scales[j]);
  for (Index level = 0; level < levels; ++level) {
    const RealVector marks = RealVector::NullaryExpr(levels, [&](Index k) {
      return to_scale(gaussian.scales[first + k], k == level ? 1 : 0) - all.mean(first + k);
    });
    const ColumnScale& scale = gaussian.scales[first + level];
    mixture.clusters.push_back({std::max(scale.centre + scale.unit * all.mean(first + level), 1e-9),
                                all.mean(others) - times(pulls, marks), weight});
  }
  return mixture;
}

}  // namespace

Mixture fit_gaussian(const RealMatrix& table, const RealVector& weights, const Mixture* start) {
  const Index width = table.cols();
  Mixture gaussian =
      start ? *start
            : Mixture{1,
                      column_scales(table, false),
                      {{1, RealVector::Zero(width), RealMatrix::Identity(width, width)}}};
  const RealMatrix rows = Conditioner(gaussian).scaled(table);
  std::vector<Index> whole;
  std::vector<Index> holed;
  for (Index n = 0; n < rows.cols(); ++n) (rows.col(n).hasNaN() ? holed : whole).push_back(n);
  const auto all = Eigen::seqN(0, width);
  const RealMatrix of_whole = scatter_of(rows(all, whole), weights(whole));
  const RealMatrix open = rows(all, holed);
  const double crowding = std::max(1.0 * width / table.rows() - 1 / rows_per_column, 0.0);
  Cluster& cluster = gaussian.clusters.front();
  RealMatrix filled = open;
  RealMatrix last;
  for (int iteration = 0; iteration < 100; ++iteration) {
    RealMatrix sums = of_whole;
    Conditioner(gaussian).for_each(open, [&](const Conditional& row) {
      filled.col(row.row) = row.filled;
      for (Index k = 0, count = std::ssize(row.holes); k < count * count; ++k)
        sums(row.holes[k % count], row.holes[k / count]) +=
            weights(holed[row.row]) * row.covariance(k % count, k / count);
    });
    sums = (sums + scatter_of(filled, weights(holed))) / weights.sum();
    cluster.mean = sums.col(width).head(width);
    RealMatrix covariance = sums(all, all) - times_adjoint(cluster.mean, cluster.mean);
    covariance.diagonal().array() += crowding * crowding + 1e-7;
    cluster.weight = inverse_of(std::move(covariance));
    // Its moments are known to about one over the root of the rows.
    if (holed.empty() ||
        (last.size() > 0 && (sums - last).cwiseAbs().maxCoeff() < 0.02 / std::sqrt(table.rows())))
      break;
    last = std::move(sums);
  }
  return gaussian;
}

Moments gaussian_moments(const Mixture& gaussian, const RealMatrix& table) {
  Moments moments{table, RealMatrix::Zero(table.rows(), table.cols())};
  const Conditioner conditioner(gaussian);
  parallel_for(table.rows(), 512, [&](Index begin, Index end) {
    const RealMatrix rows = conditioner.scaled(table.middleRows(begin, end - begin));
    conditioner.for_each(rows, [&](const Conditional& row) {
      for (Index j = 0; j < table.cols(); ++j) {
        double& mean = moments.mean(begin + row.row, j);
        if (std::isnan(mean))
          mean = gaussian.scales[j].centre + gaussian.scales[j].unit * row.filled(j);
      }
      for (Index i = 0; i < std::ssize(row.holes); ++i)
        moments.variance(begin + row.row, row.holes[i]) =
            std::pow(gaussian.scales[row.holes[i]].unit, 2) * row.covariance(i, i);
    });
  });
  return moments;
}

RealMatrix discriminant_chances(const Mixture& gaussian, const RealMatrix& table, Index first,
                                Index levels) {
  // At this temperature, unlikely levels are not cut off.
  constexpr double temperature = 4;
  std::vector<Index> others;
  for (Index j = 0; j < table.cols(); ++j) {
    if (j < first || j >= first + levels) others.push_back(j);
  }
  const Mixture mixture = given_levels(gaussian, others, first, levels);
  const Conditioner conditioner(mixture, temperature);
  const RealMatrix rest = table(Eigen::seqN(0, table.rows()), others);
  RealMatrix chances = RealMatrix::Zero(table.rows(), levels);
  parallel_for(table.rows(), 512, [&](Index begin, Index end) {
    const RealMatrix rows = conditioner.scaled(rest.middleRows(begin, end - begin));
    conditioner.for_each(rows, [&](const Conditional& row) {
      chances(begin + row.row, row.cluster) = std::pow(row.chance, temperature);
    });
  });
  const RealVector sums = chances.rowwise().sum();
  return chances.array().colwise() / sums.array();
}

RowModel marginal_of(RowModel model, Index count) {
  for (Mixture& mixture : model) {
    mixture.scales.resize(count);
    for (Cluster& cluster : mixture.clusters) {
      cluster.mean.conservativeResize(count);
      cluster.weight = inverse_of(inverse_of(cluster.weight).topLeftCorner(count, count));
    }
  }
  return model;
}

}  // namespace irls
