#include "job/compound/arrangement.hpp"

#include "base/memory.hpp"
#include "base/place.hpp"
#include "io/entries.hpp"
#include "irls/base/parallel.hpp"
#include "job/compound/seasons.hpp"
#include "job/compound/tables.hpp"

namespace irls {
namespace {

Timing timing_in(const Value& keys, const SideColumns& side) {
  for (const char* key : {"units", "neighbours"}) {
    if (keys[key].is_set() && side.unit_times.empty())
      reject_at(keys[key], fmt::format("arrange.{}", key),
                "needs a panel. Name its columns with `read.id` and `read.time`");
  }
  if (keys["units"].is_set()) return Timing::units;
  if (keys["time"].is_set()) return keys["time"].text() == "rows" ? Timing::rows : Timing::columns;
  if (keys["seasons"].is_set())
    reject_at(keys["seasons"], "arrange.seasons", "needs `arrange.time` or `arrange.units`");
  return Timing::none;
}

}  // namespace

std::vector<Index> nested_periods(std::vector<Index> periods) {
  std::ranges::sort(periods);
  std::vector<Index> nested;
  for (const Index period : periods) {
    if (nested.empty() || (period > nested.back() && period % nested.back() == 0))
      nested.push_back(period);
  }
  return nested;
}

Arrangement::Arrangement(const Value& keys, const MatrixFile& source)
    : source_(source), timing_(timing_in(keys, *source.side)) {
  const Shape table = source.observed->shape;
  Timeline line(*source.side, timing_, table, keys["seasons"].is_set());
  times_ = line.times();
  slots_ = std::move(line.slots);
  if (timing_ == Timing::units) units_ = std::ssize(source.side->units.levels);
  series_ = timing_ == Timing::columns ? table.rows : table.cols * units_;
  require_memory({times_, series_}, 4 * sizeof(double));
  if (timing_ == Timing::units && keys["units"].text() == "axis")
    axes_.lengths = {times_, table.cols, units_};

  if (timing_ == Timing::units) {
    counts_ = counts_by_unit(source);
    if (counts_.minCoeff() == 0) plain_ = column_scales(table_of(*source.observed), false);
  }

  std::vector<Index> periods;
  for (const Value& period : keys["seasons"].list()) periods.push_back(period.integer());
  if (keys["season"].is_set() && periods.empty())
    reject_at(keys["season"], "arrange.season", "needs the periods in `arrange.seasons`");
  if (!periods.empty() && std::ranges::max(periods) >= times_)
    reject_at(keys["seasons"], "arrange.seasons",
              fmt::format("must be shorter than the {} times", times_));
  if (periods.empty() && !keys["bend"].is_set()) return;

  RealMatrix values = grid();
  if (!periods.empty()) find_rest(values, std::ranges::min(periods));
  if (keys["bend"].is_set()) {
    scales_ =
        column_scales(values.reshaped(times_ * units_, series_ / units_), keys["bend"].flag());
    for (ColumnScale& scale : scales_) scale = with_room(scale);
  }
  if (!keys["season"].is_set()) return;
  if (keys["season"].text() == "fold") {
    fold(nested_periods(periods));
    return;
  }
  for (Index k = 0; k < values.size(); ++k) {
    if (!std::isnan(values(k))) values(k) = standardised({k % times_, k / times_}, values(k));
  }
  take_out_profiles(values, periods);
}

void Arrangement::fold(const std::vector<Index>& periods) {
  std::vector<Index> lengths;
  if (series_ > 1) lengths.push_back(series_);
  for (const Index period : periods) lengths.push_back(period / std::exchange(cycle_, period));
  lengths.push_back(shape().rows);
  axes_.lengths.assign(lengths.rbegin(), lengths.rend());
  if (axes_.count() < 3) axes_ = {};
}

void Arrangement::find_rest(const RealMatrix& grid, Index period) {
  for (Index j = 0; j < series_; ++j) {
    const RealVector own = resting_values(grid.col(j), period);
    if (own.size() == 0) continue;
    if (rest_.size() == 0) rest_.setConstant(times_, series_, NAN);
    rest_.col(j) = own;
  }
}

void Arrangement::take_out_profiles(const RealMatrix& grid, const std::vector<Index>& periods) {
  profile_.resize(times_, series_);
  spread_.resize(times_, series_);
  parallel_for(series_, 1, [&](Index j, Index) {
    profile_.col(j) = seasonal_profile(grid.col(j), periods);
    const RealVector rest = grid.col(j) - profile_.col(j);
    const auto is_hole = rest.array().isNaN();
    const double mean = is_hole.select(0, rest).sum() / std::max<Index>((!is_hole).count(), 1);
    // Where the level wanders, a factor for each phase would put a season into what is left.
    const bool swells = rest_.size() > 0 && !rest_.col(j).array().isNaN().all();
    spread_.col(j) = swells ? seasonal_spread(rest.array() - mean, std::ranges::min(periods))
                            : RealVector::Ones(times_);
    profile_.col(j).array() += mean;
  });
}

Arrangement::Cell Arrangement::in_grid(Index row, Index col) const {
  if (timing_ == Timing::columns) return {slots_[col], row};
  return {slots_[row],
          timing_ == Timing::units ? col * units_ + source_.side->units.codes[row] : col};
}

Arrangement::Cell Arrangement::place(Index row, Index col) const {
  const Cell cell = in_grid(row, col);
  return {cell.row / cycle_, cell.row % cycle_ * series_ + cell.col};
}

RealMatrix Arrangement::grid() const {
  const Observations& data = *source_.observed;
  RealMatrix values = RealMatrix::Constant(times_, series_, NAN);
  for (Index k = 0; k < data.cells.size(); ++k) {
    const Cell cell = in_grid(data.cells.row[k], data.cells.col[k]);
    values(cell.row, cell.col) = data.values.real[k];
  }
  return values;
}

double Arrangement::standardised(Cell cell, double value) const {
  return scales_.empty() ? value : to_scale(scales_[cell.col / units_], value);
}

Observations Arrangement::entries() const {
  const Observations& data = *source_.observed;
  Observations moved{shape()};
  for (Index k = 0; k < data.cells.size(); ++k) {
    const Cell cell = in_grid(data.cells.row[k], data.cells.col[k]);
    double z = standardised(cell, data.values.real[k]);
    if (profile_.size() > 0)
      z = rests(cell) ? 0 : (z - profile_(cell.row, cell.col)) / spread_(cell.row, cell.col);
    const auto [row, col] = place(data.cells.row[k], data.cells.col[k]);
    files::add_entry(moved, row, col, z, false);
  }
  if (timing_ == Timing::units) files::merge_repeats(moved);
  return moved;
}

double Arrangement::restored(Index row, Index col, double z) const {
  const Cell cell = in_grid(row, col);
  if (is_unmeasured(cell)) return plain_[col].centre;
  if (rests(cell)) return rest_(cell.row, cell.col);
  if (profile_.size() > 0) z = profile_(cell.row, cell.col) + spread_(cell.row, cell.col) * z;
  return scales_.empty() ? z : from_scale(scales_[cell.col / units_], z);
}

double Arrangement::restored_variance(Index row, Index col, double z, double variance) const {
  if (is_unmeasured(in_grid(row, col))) return plain_[col].unit * plain_[col].unit;
  if (keeps_values()) return rests(in_grid(row, col)) ? 0 : variance;
  const double deviation = std::sqrt(variance);
  return std::pow(restored(row, col, z + deviation) - restored(row, col, z - deviation), 2) / 4;
}

}  // namespace irls
