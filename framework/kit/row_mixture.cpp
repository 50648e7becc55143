#include "irls/kit/row_mixture.hpp"

#include <array>

#include "irls/base/parallel.hpp"
#include "irls/base/random.hpp"
#include "linalg/simd/gaussians.hpp"

namespace irls {
namespace {

constexpr Index block_rows = 128;

/// Puts the places of a row's holes first and the others after them, and returns how many are
/// holes.
Index holes_first(const double* row, std::span<Index> order) {
  Index holes = 0;
  for (Index j = 0; j < std::ssize(order); ++j) {
    order[holes] = j;
    holes += std::isnan(row[j]) ? 1 : 0;
  }
  for (Index j = 0, next = holes; next < std::ssize(order); ++j) {
    order[next] = j;
    next += std::isnan(row[j]) ? 0 : 1;
  }
  return holes;
}

/// One row's holes under one cluster. The matrices are too small to be worth a call of LAPACK.
struct HoleFiller {
  explicit HoleFiller(Index width)
      : filled(width), covariance(width, width), pulls(width), border(width) {}

  void fill(const Cluster& cluster, const double* row, std::span<const Index> holes) {
    const Index count = std::ssize(holes);
    filled = RealVector::Map(row, filled.size()) - cluster.mean;
    for (const Index j : holes) filled(j) = 0;
    for (Index k = 0; k < count; ++k) {
      pulls(k) = cluster.weight.col(holes[k]).dot(filled);
      grow_inverse(&cluster.weight(0, holes[k]), holes.first(k + 1));
    }
    filled = RealVector::Map(row, filled.size());
    for (Index k = 0; k < count; ++k) {
      double value = cluster.mean(holes[k]);
      for (Index i = 0; i < count; ++i) value -= covariance(i, k) * pulls(i);
      filled(holes[k]) = value;
    }
  }

  /// Borders the inverse of the weight's block on all the holes but the last, whose column is
  /// given.
  void grow_inverse(const double* weights, std::span<const Index> holes) {
    const Index k = std::ssize(holes) - 1;
    double* __restrict const sums = border.data();
    double rest = weights[holes[k]];
    for (Index j = 0; j < k; ++j) sums[j] = covariance(j, 0) * weights[holes[0]];
    for (Index j = 1; j < k; ++j) add_multiple(sums, &covariance(0, j), weights[holes[j]], k);
    for (Index j = 0; j < k; ++j) rest -= sums[j] * weights[holes[j]];
    const double corner = covariance(k, k) = 1 / std::max(rest, 1e-14 * weights[holes[k]]);
    for (Index j = 0; j < k; ++j) {
      add_multiple(&covariance(0, j), sums, corner * sums[j], k);
      covariance(k, j) = covariance(j, k) = -corner * sums[j];
    }
  }

  static void add_multiple(double* __restrict to, const double* __restrict from, double factor,
                           Index count) {
    for (Index i = 0; i < count; ++i) to[i] += factor * from[i];
  }

  RealVector filled;
  RealMatrix covariance;
  RealVector pulls;
  RealVector border;
};

/// The mean of a column's value and of its square, by Gauss-Hermite quadrature.
std::pair<double, double> value_moments(const ColumnScale& scale, double mean, double deviation,
                                        double origin) {
  constexpr std::array nodes{0.0, 1.355626179974266, -1.355626179974266, 2.856970013872806,
                             -2.856970013872806};
  constexpr std::array masses{0.5333333333333333, 0.2220759220056126, 0.2220759220056126,
                              0.01125741132772072, 0.01125741132772072};
  std::pair sums{0.0, 0.0};
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const double value = from_scale(scale, mean + deviation * nodes[k]) - origin;
    sums.first += masses[k] * value;
    sums.second += masses[k] * value * value;
  }
  return sums;
}

std::vector<Conditioner> conditioners_of(const RowModel& model) {
  return {model.begin(), model.end()};
}

std::size_t random_mixture(const RowModel& model, Random& random) {
  std::size_t m = 0;
  for (double left = random.uniform(); m + 1 < model.size() && (left -= model[m].share) > 0;) ++m;
  return m;
}

}  // namespace

/// The clusters eight at a time. The last one stands in for those that a batch lacks.
struct Conditioner::Batches {
  std::vector<simd::RealLanes> means;
  std::vector<simd::RealLanes> weights;
  /// For each cluster, the logarithm of its share times its density at its mean.
  std::vector<double> peaks;
};

Conditioner::Conditioner(const Mixture& mixture, double temperature)
    : mixture_(mixture), temperature_(temperature) {
  constexpr Index lanes = simd::gaussian_lanes;
  const Index count = std::ssize(mixture.clusters);
  if (count < 2) return;
  const Index width = std::ssize(mixture.scales);
  const Index batches = (count + lanes - 1) / lanes;
  Batches all{std::vector<simd::RealLanes>(batches * width),
              std::vector<simd::RealLanes>(batches * width * width)};
  for (Index k = 0; k < batches * lanes; ++k) {
    const auto& [share, mean, weight] = mixture.clusters[std::min(k, count - 1)];
    for (Index j = 0; j < width; ++j) all.means[k / lanes * width + j].values[k % lanes] = mean(j);
    for (Index j = 0; j < weight.size(); ++j)
      all.weights[k / lanes * weight.size() + j].values[k % lanes] = weight(j);
    if (k < count)
      all.peaks.push_back(std::log(share) + Cholesky<double>(weight).log_determinant() / 2);
  }
  batches_ = std::make_shared<Batches>(std::move(all));
}

RealMatrix Conditioner::log_densities(const View<double>& rows) const {
  constexpr Index lanes = simd::gaussian_lanes;
  const Index width = rows.rows();
  RealMatrix logs = RealMatrix::Zero(std::ssize(mixture_.clusters), rows.cols());
  if (!batches_) return logs;
  std::vector<Index> orders(rows.size());
  std::vector<Index> holes(rows.cols());
  const auto order_of = [&](Index n) { return std::span(orders).subspan(n * width, width); };
  for (Index n = 0; n < rows.cols(); ++n) holes[n] = holes_first(rows.col(n).data(), order_of(n));
  const auto scratch = std::make_unique_for_overwrite<simd::RealLanes[]>(simd::fit_scratch(width));
  for (Index first = 0; first < logs.rows(); first += lanes) {
    const simd::GaussianBatch batch{width, &batches_->means[first / lanes * width],
                                    &batches_->weights[first / lanes * width * width]};
    for (Index n = 0; n < rows.cols(); ++n) {
      simd::RealLanes misfit;
      simd::fit_row(batch, rows.col(n).data(), order_of(n), holes[n], scratch.get(), misfit);
      for (Index k = first; k < std::min(first + lanes, logs.rows()); ++k)
        logs(k, n) = batches_->peaks[k] - misfit.values[k - first] / 2;
    }
  }
  return logs;
}

RealMatrix Conditioner::scaled(const View<double>& table) const {
  RealMatrix rows(table.cols(), table.rows());
  for (Index j = 0; j < table.cols(); ++j) {
    for (Index n = 0; n < table.rows(); ++n) rows(j, n) = to_scale(mixture_.scales[j], table(n, j));
  }
  return rows;
}

void Conditioner::for_each(const RealMatrix& rows,
                           const std::function<void(const Conditional&)>& visit) const {
  // A cluster with a twentieth of the likeliest one's chance is left out.
  constexpr double negligible = -3;
  HoleFiller filler(rows.rows());
  std::vector<Index> order(rows.rows());
  for (Index first = 0; first < rows.cols(); first += block_rows) {
    RealMatrix logs =
        log_densities(rows.middleCols(first, std::min(block_rows, rows.cols() - first)));
    for (Index n = 0; n < logs.cols(); ++n) {
      auto chances = logs.col(n);
      chances /= temperature_;
      const double most = chances.maxCoeff();
      for (double& chance : chances)
        chance = chance - most < negligible ? 0 : std::exp(chance - most);
      const double total = chances.sum();
      const double* const row = rows.col(first + n).data();
      const auto holes = std::span<const Index>(order).first(holes_first(row, order));
      for (Index k = 0; k < chances.size(); ++k) {
        if (chances(k) == 0) continue;
        filler.fill(mixture_.clusters[k], row, holes);
        visit({first + n, k, chances(k) / total, holes, filler.filled, filler.covariance});
      }
    }
  }
}

/// The variance is the mean of the mixtures' own. How far they disagree is left out, since it would
/// make a few mixtures in validation surer than the many of the final solve.
Moments moments_of(const RowModel& model, const RealMatrix& table) {
  Moments moments{RealMatrix::Zero(table.rows(), table.cols()),
                  RealMatrix::Zero(table.rows(), table.cols())};
  const std::vector<Conditioner> conditioners = conditioners_of(model);
  const std::vector<ColumnScale>& origins = model.front().scales;
  parallel_for(table.rows(), block_rows / 2, [&](Index begin, Index end) {
    for (std::size_t m = 0; m < model.size(); ++m) {
      const RealMatrix rows = conditioners[m].scaled(table.middleRows(begin, end - begin));
      RealMatrix means = RealMatrix::Zero(end - begin, table.cols());
      conditioners[m].for_each(rows, [&](const Conditional& row) {
        for (Index i = 0; i < std::ssize(row.holes); ++i) {
          const Index j = row.holes[i];
          const auto [mean, square] = value_moments(
              model[m].scales[j], row.filled(j), std::sqrt(row.covariance(i, i)), origins[j].low);
          means(row.row, j) += row.chance * mean;
          moments.variance(begin + row.row, j) += model[m].share * row.chance * square;
        }
      });
      moments.mean.middleRows(begin, end - begin) += model[m].share * means;
      moments.variance.middleRows(begin, end - begin) -= model[m].share * means.cwiseAbs2();
    }
  });
  for (Index j = 0; j < table.cols(); ++j) {
    for (Index n = 0; n < table.rows(); ++n) {
      double& mean = moments.mean(n, j);
      moments.variance(n, j) = std::max(moments.variance(n, j), 0.0);
      mean = std::isnan(table(n, j))
                 ? std::clamp(mean + origins[j].low, origins[j].low, origins[j].high)
                 : table(n, j);
    }
  }
  return moments;
}

RealMatrix draw_from(const RowModel& model, const RealMatrix& table, std::uint64_t seed) {
  RealMatrix drawn = table;
  const std::vector<Conditioner> conditioners = conditioners_of(model);
  parallel_for(table.rows(), block_rows, [&](Index begin, Index end) {
    Random random(seed, begin);
    for (Index n = begin; n < end; ++n) {
      if (!table.row(n).hasNaN()) continue;
      const std::size_t m = random_mixture(model, random);
      double left = random.uniform();
      for (Index j = 0; j < table.cols(); ++j) {
        if (std::isnan(table(n, j)))
          drawn(n, j) = model[m].scales[j].low;  // as for a constant column
      }
      conditioners[m].for_each(
          conditioners[m].scaled(table.middleRows(n, 1)), [&](const Conditional& row) {
            if (left < 0) return;
            left -= row.chance;
            const Index count = std::ssize(row.holes);
            if (count == 0) return;
            const RealMatrix covariance = row.covariance.topLeftCorner(count, count);
            const RealMatrix white = adjoint_times(Cholesky<double>(covariance).inverse_factor(),
                                                   random.gaussian<double>(count, 1));
            const RealVector moves = times(covariance, white);
            for (Index i = 0; i < count; ++i) {
              const Index j = row.holes[i];
              drawn(n, j) = from_scale(model[m].scales[j], row.filled(j) + moves(i));
            }
          });
    }
  });
  return drawn;
}

}  // namespace irls
