#include "irls/kit/row_mixture.hpp"

#include <array>

#include "irls/base/parallel.hpp"
#include "irls/base/random.hpp"

namespace irls {
namespace {

constexpr Index block_rows = 128;

/// The block of a weight on one row's holes, as Uᵀ U. These are too small to be worth LAPACK's
/// call.
class HoleBlock {
 public:
  explicit HoleBlock(Index width) : upper_(width, width), solved_(width), spread(width, width) {}

  /// Factorises, and returns what filling the holes takes from the row's weighted square, less the
  /// logarithm of the block's determinant. `pull` is the weight times the row with its holes at 0.
  double factorise(const RealMatrix& weight, std::span<const Index> holes, const double* pull) {
    double gain = 0;
    double product = 1;
    for (Index j = 0; j < std::ssize(holes); ++j) {
      double* const column = &upper_(0, j);
      const double* const given = &weight(0, holes[j]);
      double rest = given[holes[j]];
      double right = pull[holes[j]];
      for (Index i = 0; i < j; ++i) {
        const double* const earlier = &upper_(0, i);
        double sum = given[holes[i]];
        for (Index k = 0; k < i; ++k) sum -= earlier[k] * column[k];
        column[i] = sum * earlier[i];
        rest -= column[i] * column[i];
        right -= column[i] * solved_(i);
      }
      rest = std::max(rest, 1e-14 * given[holes[j]]);
      column[j] = 1 / std::sqrt(rest);  // The diagonal is kept as its reciprocal.
      solved_(j) = right * column[j];
      gain += solved_(j) * solved_(j);
      product *= rest;
      if (j % 16 == 15) gain -= std::log(std::exchange(product, 1));
    }
    return gain - std::log(product);
  }

  /// After factorise(): sets `spread` to U⁻¹, and moves the holes of a row from the mean.
  void fill(std::span<const Index> holes, RealVector& row) {
    for (Index j = 0; j < std::ssize(holes); ++j) {
      double* const column = &spread(0, j);
      std::fill_n(column, j, 0.0);
      for (Index k = 0; k < j; ++k) {
        const double factor = upper_(k, j) * upper_(j, j);
        for (Index i = 0; i <= k; ++i) column[i] -= spread(i, k) * factor;
      }
      column[j] = upper_(j, j);
      for (Index i = 0; i <= j; ++i) row(holes[i]) -= column[i] * solved_(j);
    }
  }

 private:
  RealMatrix upper_;
  RealVector solved_;

 public:
  RealMatrix spread;
};

void centre_into(RealMatrix& centred, const View<double>& rows, const RealVector& mean) {
  centred.resize(rows.rows(), rows.cols());
  for (Index n = 0; n < rows.cols(); ++n) {
    for (Index j = 0; j < rows.rows(); ++j)
      centred(j, n) = std::isnan(rows(j, n)) ? 0 : rows(j, n) - mean(j);
  }
}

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

}  // namespace

Conditioner::Conditioner(const Mixture& mixture)
    : mixture_(mixture), peaks_(mixture.clusters.size()) {
  for (Index k = 0; k < peaks_.size(); ++k) {
    const Cluster& cluster = mixture.clusters[k];
    peaks_(k) = std::log(cluster.share) + Cholesky<double>(cluster.weight).log_determinant() / 2;
  }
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
  const Index width = rows.rows();
  const Index count = peaks_.size();
  HoleBlock block(width);
  RealMatrix centred;
  std::vector<RealMatrix> pulls(count);
  RealVector filled(width);
  std::vector<std::vector<Index>> holes(block_rows);
  for (Index first = 0; first < rows.cols(); first += block_rows) {
    const auto some = rows.middleCols(first, std::min(block_rows, rows.cols() - first));
    for (Index n = 0; n < some.cols(); ++n) {
      holes[n].clear();
      for (Index j = 0; j < width; ++j) {
        if (std::isnan(some(j, n))) holes[n].push_back(j);
      }
    }
    RealMatrix logs = RealMatrix::Zero(count, some.cols());
    for (Index k = 0; k < count; ++k) {
      const Cluster& cluster = mixture_.clusters[k];
      centre_into(centred, some, cluster.mean);
      pulls[k] = times(cluster.weight, centred);
      for (Index n = 0; count > 1 && n < some.cols(); ++n) {
        const double square = centred.col(n).dot(pulls[k].col(n));
        logs(k, n) =
            peaks_(k) + (block.factorise(cluster.weight, holes[n], &pulls[k](0, n)) - square) / 2;
      }
    }
    for (Index n = 0; n < some.cols(); ++n) {
      constexpr double negligible = -5;
      auto chances = logs.col(n);
      const double most = chances.maxCoeff();
      for (double& chance : chances)
        chance = chance - most > negligible ? std::exp(chance - most) : 0;
      chances /= chances.sum();
      for (Index k = 0; k < count; ++k) {
        if (chances(k) == 0) continue;
        const Cluster& cluster = mixture_.clusters[k];
        filled = some.col(n);
        for (const Index j : holes[n]) filled(j) = cluster.mean(j);
        block.factorise(cluster.weight, holes[n], &pulls[k](0, n));
        block.fill(holes[n], filled);
        visit({first + n, k, chances(k), holes[n], filled, block.spread});
      }
    }
  }
}

Moments moments_of(const RowModel& model, const RealMatrix& table) {
  Moments moments{RealMatrix::Zero(table.rows(), table.cols()),
                  RealMatrix::Zero(table.rows(), table.cols())};
  const std::vector<Conditioner> conditioners = conditioners_of(model);
  const std::vector<ColumnScale>& origins = model.front().scales;
  parallel_for(table.rows(), block_rows / 2, [&](Index begin, Index end) {
    for (std::size_t m = 0; m < model.size(); ++m) {
      const RealMatrix rows = conditioners[m].scaled(table.middleRows(begin, end - begin));
      conditioners[m].for_each(rows, [&](const Conditional& row) {
        const Index count = std::ssize(row.holes);
        for (Index i = 0; i < count; ++i) {
          const Index j = row.holes[i];
          const auto [mean, square] =
              value_moments(model[m].scales[j], row.filled(j),
                            row.spread.row(i).segment(i, count - i).norm(), origins[j].low);
          moments.mean(begin + row.row, j) += model[m].share * row.chance * mean;
          moments.variance(begin + row.row, j) += model[m].share * row.chance * square;
        }
      });
    }
  });
  for (Index j = 0; j < table.cols(); ++j) {
    for (Index n = 0; n < table.rows(); ++n) {
      double& mean = moments.mean(n, j);
      moments.variance(n, j) = std::max(moments.variance(n, j) - mean * mean, 0.0);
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
      std::size_t m = 0;
      for (double left = random.uniform(); m + 1 < model.size() && (left -= model[m].share) > 0;)
        ++m;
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
            const RealVector noise = random.gaussian<double>(count, 1);
            for (Index i = 0; i < count; ++i) {
              const Index j = row.holes[i];
              const double move =
                  row.spread.row(i).segment(i, count - i).dot(noise.tail(count - i));
              drawn(n, j) = from_scale(model[m].scales[j], row.filled(j) + move);
            }
          });
    }
  });
  return drawn;
}

}  // namespace irls
