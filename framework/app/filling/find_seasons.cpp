#include "app/filling/find_seasons.hpp"

#include "job/compound/arrangement.hpp"
#include "job/compound/seasons.hpp"

namespace irls {
namespace {

double known_square(const RealVector& values) {
  return values.array().isNaN().select(0, values).squaredNorm();
}

/// The geometric mean square of the swings within one period that the seasons leave of each series.
double unexplained(const RealMatrix& grid, const std::vector<Index>& periods, Index period) {
  double sum = 0;
  for (const RealVector series : grid.colwise()) {
    const RealVector rest = periods.empty() ? series : series - seasonal_profile(series, periods);
    sum += std::log(known_square(detrended(rest, period)) + 1e-12);
  }
  return std::exp(sum / grid.cols());
}

/// The mean square difference of the values that lie each lag apart, in the latest times.
RealVector variogram(const RealMatrix& grid, Index longest) {
  constexpr Index most_cells = 8000;
  const Index times = std::min(grid.rows(), std::max(most_cells / grid.cols(), 3 * longest));
  const Index count = std::clamp<Index>(most_cells / times, 1, grid.cols());
  RealVector sums = RealVector::Zero(longest + 1);
  RealVector pairs = sums;
  for (Index j = 0; j < count; ++j) {
    const RealVector series = grid.col(j * grid.cols() / count).tail(times);
    const RealVector known = (!series.array().isNaN()).cast<double>();
    const RealVector values = series.array().isNaN().select(0, series);
    for (Index lag = 1; lag <= longest; ++lag) {
      const auto both = known.head(times - lag).cwiseProduct(known.tail(times - lag));
      sums(lag) += (values.head(times - lag) - values.tail(times - lag)).cwiseAbs2().dot(both);
      pairs(lag) += both.sum();
    }
  }
  return (sums.array() + 1e-12) / pairs.array();
}

/// Some of the series that have holes, standardised.
RealMatrix some_series(const RealMatrix& grid) {
  std::vector<Index> holed;
  for (Index j = 0; j < grid.cols(); ++j) {
    if (grid.col(j).hasNaN() || (holed.empty() && j + 1 == grid.cols())) holed.push_back(j);
  }
  const Index count = std::min(std::clamp<Index>(10'000 / grid.rows(), 3, 24), std::ssize(holed));
  RealMatrix some(grid.rows(), count);
  for (Index j = 0; j < count; ++j) some.col(j) = grid.col(holed[j * std::ssize(holed) / count]);
  const std::vector<ColumnScale> scales = column_scales(some, false);
  for (Index k = 0; k < some.size(); ++k) {
    if (!std::isnan(some(k))) some(k) = to_scale(scales[k / some.rows()], some(k));
  }
  return some;
}

/// The first lag at which the variogram dips about as deep as at any, or 0. A dip is measured
/// against the lags around it, so that a trend makes none.
Index first_dip(const RealMatrix& grid, const std::vector<Index>& found) {
  const Index longest = std::min<Index>(grid.rows() / 2, 1500);
  RealMatrix rest = grid;
  for (auto series : rest.colwise()) {
    if (!found.empty()) series -= seasonal_profile(series, found);
  }
  const RealVector squares = variogram(some_series(rest), longest);
  RealVector depths = RealVector::Ones(longest + 1);
  for (Index lag = found.empty() ? 2 : std::ranges::min(found) + 1; lag + lag / 2 <= longest;
       ++lag) {
    const RealVector around = squares.segment(lag - lag / 2, 2 * (lag / 2) + 1);
    const auto is_unknown = around.array().isInf();
    if (squares(lag) <= around.minCoeff())
      depths(lag) = squares(lag) * (!is_unknown).count() / is_unknown.select(0, around).sum();
  }
  const double deepest = depths.array().isNaN().select(1, depths).minCoeff();
  if (deepest > 0.9) return 0;
  const auto is_deep = [&](double depth) { return depth <= (1 + 2 * deepest) / 3; };
  return std::ranges::find_if(depths, is_deep) - depths.begin();
}

}  // namespace

double days_per_step(const MatrixFile& data, Timing timing) {
  const SideColumns& side = *data.side;
  const std::vector<double>& times = timing == Timing::units  ? side.unit_times
                                     : timing == Timing::rows ? side.row_times
                                                              : side.column_times;
  if (times.size() < 2 || (timing != Timing::columns && !side.counts_days)) return 0;
  const auto [first, last] = std::ranges::minmax(times);
  const Timeline line(side, timing, data.observed->shape, true);
  const double step = (last - first) / std::max<Index>(line.times() - 1, 1);
  // A grid that shortens the nights of office hours has no such step.
  double drift = 0;
  for (std::size_t n = 0; n < times.size(); ++n)
    drift += std::abs(line.slots[n] - (times[n] - first) / step) / times.size();
  return drift < 3 ? step : 0;
}

Seasons find_seasons(const MatrixFile& data, Timing timing) {
  Value keys = timing == Timing::units
                   ? Value::Table{{"units", "columns"}}
                   : Value::Table{{"time", timing == Timing::rows ? "rows" : "columns"}};
  keys.member("seasons") = Value::List{};
  const RealMatrix whole = Arrangement(keys, data).grid();
  const RealMatrix grid = some_series(whole);
  Seasons seasons;
  std::vector<Index>& found = seasons.periods;
  const auto keeps = [&](Index period) {
    if (period < 2 || 2 * period > grid.rows() || std::ranges::count(found, period) > 0)
      return false;
    std::vector<Index> more = found;
    more.push_back(period);
    if (unexplained(grid, more, period) > 0.93 * unexplained(grid, found, period)) return false;
    found = std::move(more);
    return true;
  };
  if (const double step = days_per_step(data, timing); step > 0) {
    for (const double days : {1.0, 7.0, 365.25}) keeps(std::lround(days / step));
  }
  // Among fewer times, some lag stands out by chance.
  while (grid.rows() >= 12 && found.size() < 3 && keeps(first_dip(grid, found))) continue;
  std::ranges::sort(found);
  for (Index j = 0; j < whole.cols() && !found.empty() && !seasons.rest; ++j)
    seasons.rest = resting_values(whole.col(j), found.front()).size() > 0;
  return seasons;
}

}  // namespace irls
