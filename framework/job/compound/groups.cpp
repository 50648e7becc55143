#include "job/compound/groups.hpp"

#include "irls/base/parallel.hpp"
#include "irls/kit/column_scales.hpp"

namespace irls {
namespace {

/// A one-way analysis of variance of values about 0.
struct LevelSums {
  LevelSums(const RealVector& values, const Category& group)
      : sums(RealVector::Zero(std::ssize(group.levels))), counts(sums) {
    double squares = 0;
    for (Index row = 0; row < values.size(); ++row) {
      if (std::isnan(values(row)) || group.codes[row] < 0) continue;
      sums(group.codes[row]) += values(row);
      ++counts(group.codes[row]);
      squares += values(row) * values(row);
    }
    const double rows = counts.sum();
    const double levels = counts.cwiseSign().sum();
    if (rows == levels) return;
    const double explained = sums.cwiseAbs2().cwiseQuotient(counts.cwiseMax(1)).sum();
    within = std::max(squares - explained, 0.0) / (rows - levels);
    // An effect is never quite 0, since it may still correct that of another column.
    const double between =
        std::max((explained - levels * within) / rows, 0.01 * within * levels / rows);
    prior = within / (between + 1e-300) + 1e-9;
  }

  double effect(Index level) const { return level < 0 ? 0 : sums(level) / (counts(level) + prior); }

  RealVector sums;
  RealVector counts;
  double within = 1;
  /// A level's mean is shrunk as if it had this many more rows of 0.
  double prior = 1;
};

/// Empty unless many values repeat that of their level, and none differs from it.
RealVector constants_of_column(const RealVector& column, const Category& group) {
  constexpr Index fewest_repeats = 20;
  std::vector<double> values(group.levels.size(), NAN);
  Index repeats = 0;
  for (Index row = 0; row < column.size(); ++row) {
    if (group.codes[row] < 0 || std::isnan(column(row))) continue;
    const double earlier = std::exchange(values[group.codes[row]], column(row));
    if (!std::isnan(earlier) && earlier != column(row)) return {};
    repeats += std::isnan(earlier) ? 0 : 1;
  }
  if (repeats < fewest_repeats) return {};
  return RealVector::NullaryExpr(column.size(), [&](Index row) {
    return group.codes[row] < 0 ? NAN : values[group.codes[row]];
  });
}

/// Adds to each row the shrunken mean of the other rows of its level.
void add_others(const LevelSums& levels, const std::vector<std::int32_t>& codes,
                const RealVector& rest, RealVector& means, std::vector<bool>& has_company) {
  for (Index row = 0; row < rest.size(); ++row) {
    const Index level = codes[row];
    const bool is_known = !std::isnan(rest(row));
    const double others = level < 0 ? 0 : levels.counts(level) - (is_known ? 1 : 0);
    if (others <= 0) continue;
    means(row) += (levels.sums(level) - (is_known ? rest(row) : 0)) / (others + levels.prior);
    has_company[row] = true;
  }
}

RealVector means_of_column(const RealVector& column, const std::vector<const Category*>& groups) {
  const ColumnScale scale = column_scales(column, false).front();
  RealVector rest = column.array() - scale.centre;
  std::vector<RealVector> effects(groups.size(), RealVector::Zero(column.size()));
  RealVector means = RealVector::Constant(column.size(), scale.centre);
  std::vector<bool> has_company(column.size());
  // Each group is fitted in turn to what the others leave.
  for (int rounds_left = groups.size() > 1 ? 3 : 0; rounds_left >= 0; --rounds_left) {
    for (std::size_t g = 0; g < groups.size(); ++g) {
      const std::vector<std::int32_t>& codes = groups[g]->codes;
      rest += effects[g];
      const LevelSums levels(rest, *groups[g]);
      if (rounds_left == 0) add_others(levels, codes, rest, means, has_company);
      for (Index row = 0; row < rest.size(); ++row) effects[g](row) = levels.effect(codes[row]);
      rest -= effects[g];
    }
  }
  for (Index row = 0; row < means.size(); ++row)
    means(row) = has_company[row] ? std::clamp(means(row), scale.low, scale.high) : NAN;
  return means;
}

}  // namespace

RealMatrix group_means(const RealMatrix& table, std::vector<const Category*> groups) {
  std::ranges::stable_sort(groups, {}, [](const Category* group) { return group->levels.size(); });
  RealMatrix means(table.rows(), table.cols());
  parallel_for(table.cols(), 1,
               [&](Index j, Index) { means.col(j) = means_of_column(table.col(j), groups); });
  return means;
}

RealMatrix constants_within(const RealMatrix& table, const SideColumns& side) {
  std::vector<const Category*> groups;
  if (!side.unit_times.empty()) groups.push_back(&side.units);
  for (const Category& group : side.groups) groups.push_back(&group);
  RealMatrix constants;
  for (Index k = 0; k < table.cols() * std::ssize(groups); ++k) {
    const Category& group = *groups[k / table.cols()];
    const RealVector own = constants_of_column(table.col(k % table.cols()), group);
    if (own.size() == 0) continue;
    if (constants.size() == 0) constants.setConstant(table.rows(), table.cols(), NAN);
    auto column = constants.col(k % table.cols());
    column = own.array().isNaN().select(column, own);
  }
  return constants;
}

RealMatrix interpolated_neighbours(const RealMatrix& table, const SideColumns& side) {
  const Timeline line(side, Timing::units, {table.rows(), table.cols()});
  const std::vector<double>& times = side.unit_times;
  RealMatrix lines = RealMatrix::Constant(table.rows(), table.cols(), NAN);
  for (Index k = 0; k < table.cols() * line.units(); ++k) {
    const auto values = table.col(k / line.units());
    const auto first = line.order.begin() + line.starts[k % line.units()];
    const auto end = line.order.begin() + line.starts[k % line.units() + 1];
    const auto is_known = [&](Index row) { return !std::isnan(values(row)); };
    for (auto at = first, before = end, after = first; at != end; ++at) {
      if (after <= at) after = std::find_if(at + 1, end, is_known);
      if (before != end || after != end) {
        const Index from = before != end ? *before : *after;
        const Index to = after != end ? *after : *before;
        const double share =
            times[to] > times[from] ? (times[*at] - times[from]) / (times[to] - times[from]) : 0.5;
        lines(*at, k / line.units()) = std::lerp(values(from), values(to), share);
      }
      if (is_known(*at)) before = at;
    }
  }
  return lines;
}

RealMatrix level_chances(const RealMatrix& table, const Category& category) {
  const std::vector<ColumnScale> scales = column_scales(table, false);
  const LevelSums shares(RealVector::Zero(table.rows()), category);
  std::vector<LevelSums> columns;
  columns.reserve(table.cols());
  for (Index j = 0; j < table.cols(); ++j) {
    columns.emplace_back(table.col(j).unaryExpr([&](double v) { return to_scale(scales[j], v); }),
                         category);
  }
  RealMatrix chances = RealMatrix::Zero(table.rows(), shares.counts.size());
  for (Index row = 0; row < table.rows(); ++row) {
    if (category.codes[row] >= 0) {
      chances(row, category.codes[row]) = 1;
      continue;
    }
    Eigen::ArrayXd logs = (shares.counts.array() + 0.1).log();
    for (Index j = 0; j < table.cols(); ++j) {
      const double z = to_scale(scales[j], table(row, j));
      for (Index level = 0; level < logs.size() && !std::isnan(z); ++level)
        logs(level) -= std::pow(z - columns[j].effect(level), 2) / (2 * columns[j].within + 1e-6);
    }
    logs = (logs - logs.maxCoeff()).exp();
    chances.row(row) = logs / logs.sum();
  }
  return chances;
}

}  // namespace irls
