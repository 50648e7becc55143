// What a completion did, in plain words.
#include <fmt/ranges.h>

#include <algorithm>

#include "app/filling/empty_lines.hpp"
#include "app/filling/find_seasons.hpp"
#include "config/blend.hpp"
#include "irls/app/filling.hpp"
#include "irls/io/side_columns.hpp"
#include "job/compound/tables.hpp"
#include "job/compound/time_grid.hpp"

namespace irls {
namespace {

std::string grouped(Index number) {
  std::string digits = std::to_string(number);
  for (Index at = std::ssize(digits) - 3; at > 0; at -= 3) digits.insert(at, ",");
  return digits;
}

std::string counted(Index number, std::string_view noun) {
  return fmt::format("{} {}{}", grouped(number), noun, number == 1 ? "" : "s");
}

std::string listed(std::vector<std::string> names) {
  constexpr std::size_t most = 6;
  if (names.size() > most) {
    names[most - 1] = fmt::format("{} more", names.size() - most + 1);
    names.resize(most);
  }
  if (names.size() < 2) return names.front();
  return fmt::format("{} and {}", fmt::join(names.begin(), names.end() - 1, ", "), names.back());
}

std::string two_digits(double value) {
  if (!(value >= 1e-4 && value < 1e9)) return fmt::format("{:.2g}", value);
  const int decimals = 1 - static_cast<int>(std::floor(std::log10(value)));
  const double step = std::pow(10, -decimals);
  return fmt::format("{:.{}f}", std::round(value / step) * step, std::max(decimals, 0));
}

std::string what_was_read(const MatrixFile& source, const SideColumns& side, const Value& config) {
  const Shape shape = source.observed->shape;
  if (source.kind == DataKind::image)
    return fmt::format("Read a {} image of {} x {} pixels.",
                       source.channels > 1 ? "colour" : "grey", shape.cols / source.channels,
                       shape.rows);
  std::string text = fmt::format("Read {} and {} of numbers", counted(shape.rows, "row"),
                                 counted(shape.cols, "column"));
  if (!side.categories.empty())
    text += fmt::format(", and {} of categories", counted(std::ssize(side.categories), "column"));
  const std::string time = time_axis_of(config);
  if (follows_units(config)) {
    return text +
           fmt::format(
               ". It was taken as a panel, with a series for each of the {} of {}, in "
               "the order of {}.",
               counted(std::ssize(side.units.levels) - std::ranges::count(side.units.levels, ""),
                       "value"),
               side.units.name, side.time_column.empty() ? "the rows" : side.time_column);
  }
  if (time == "columns")
    return text + ". Each row was taken as a series over the times that name the columns.";
  if (time == "rows")
    return text +
           fmt::format(". Each column was taken as a series, in the order of {}.",
                       side.row_times.empty() ? "the rows" : "the column " + side.time_column);
  return text + ".";
}

/// Such as "48 steps (a day)".
std::string season_text(Index period, double days_per_step) {
  for (const auto& [days, name] : {std::pair{1.0, "day"}, {7.0, "week"}, {365.25, "year"}}) {
    if (days_per_step > 0 && std::lround(days / days_per_step) == period)
      return fmt::format("{} (a {})", counted(period, "step"), name);
  }
  return counted(period, "step");
}

/// The seasons and the groups that the config uses.
std::vector<std::string> what_helped(const MatrixFile& source, const Value& config) {
  std::vector<std::string> lines;
  std::vector<std::string> names;
  if (arrange_key(config, "season").is_set()) {
    const double step = days_per_step(source, timing_of(config));
    for (const Value& period : arrange_key(config, "seasons").list())
      names.push_back(season_text(period.integer(), step));
    lines.push_back(fmt::format("The fills follow {} of {}.",
                                names.size() > 1 ? "seasons" : "a season", listed(names)));
  }
  if (!arrange_key(config, "groups").is_set()) return lines;
  names.clear();
  for (const Category& group : source.side->groups) names.push_back(group.name);
  if (!source.side->unit_times.empty() && std::ranges::count(names, source.side->units.name) == 0)
    names.push_back(source.side->units.name);
  if (follows_units(config)) std::erase(names, source.side->units.name);
  if (!names.empty())
    lines.push_back(fmt::format("Rows with the same {} helped to fill each other.", listed(names)));
  return lines;
}

/// The number of series that lack a tenth of the times, and over two, at their start or their end.
Index series_cut_short(const Observations& data, const SideColumns& side, std::string_view axis) {
  if (axis.empty()) return 0;
  const bool by_rows = axis == "rows";
  const std::vector<Index> slots = by_rows ? time_slots(side.row_times, data.shape.rows)
                                           : time_slots(side.column_times, data.shape.cols);
  const Index last = std::ranges::max(slots);
  std::vector<Index> starts(by_rows ? data.shape.cols : data.shape.rows, last + 1);
  std::vector<Index> ends(starts.size());
  for (Index k = 0; k < data.cells.size(); ++k) {
    const Index series = by_rows ? data.cells.col[k] : data.cells.row[k];
    const Index slot = slots[by_rows ? data.cells.row[k] : data.cells.col[k]];
    starts[series] = std::min(starts[series], slot);
    ends[series] = std::max(ends[series], slot);
  }
  Index count = 0;
  for (std::size_t n = 0; n < starts.size(); ++n) {
    const Index gap = std::max(starts[n], last - ends[n]);
    count += starts[n] <= ends[n] && gap > std::max<Index>(2, last / 10) ? 1 : 0;
  }
  return count;
}

void add_doubts_of_time(const MatrixFile& source, const SideColumns& side, const Value& config,
                        std::vector<std::string>& lines) {
  if (!side.time_doubt.empty() && time_axis_of(config).empty()) {
    lines.push_back(side.time_doubt +
                    " So the rows were not filled as a series. With --series they are, in the "
                    "order in which they stand. For a panel, name its units with --id.");
  }
  if (const Index count = follows_units(config) ? (counts_by_unit(source).array() == 0).count() : 0;
      count > 0) {
    lines.push_back(
        fmt::format("In {} a unit has no value at all in a column. Those fills may be as far off "
                    "as the mean is.",
                    counted(count, "case")));
  }
  if (const Index count = series_cut_short(*source.observed, side, time_axis_of(config));
      count > 0) {
    lines.push_back(
        fmt::format("{} series {} a long gap at the start or the end. Those fills are forecasts, "
                    "and may be off by several times the typical error.",
                    grouped(count), count == 1 ? "has" : "have"));
  }
}

}  // namespace

std::string Filling::name_of_column(Index col) const {
  const std::vector<std::string>& names = job_.source->column_names;
  return names.empty() || names[col].empty() ? fmt::format("column {}", col + 1) : names[col];
}

std::vector<std::string> Filling::array_account() const {
  const Observations& data = *job_.source->observed;
  const EmptyLines empty = empty_lines_ ? *empty_lines_ : EmptyLines(data, job_.axes);
  const Index holes = data.shape.size() - data.cells.size() - (empty_lines_ ? empty.count : 0);
  std::vector<std::string> lines{
      fmt::format("Read an array of {}.", job_.axes.text()),
      holes == 0 ? "There were no holes to fill."
                 : fmt::format("Filled {}, which is {:.0f}% of its cells.", counted(holes, "hole"),
                               100.0 * holes / data.shape.size())};
  // Scattered holes empty a few short lines by chance.
  const double by_chance =
      data.shape.size() * std::pow(1.0 * holes / data.shape.size(), job_.axes.lengths[empty.axis]);
  if (empty_lines_ && empty.count > 0) {
    lines.push_back(fmt::format("Left empty, for want of any value along axis {}: {}.", empty.axis,
                                counted(empty.count, "cell")));
  } else if (empty.count > 3 * by_chance + 0.001 * data.shape.size()) {
    lines.push_back(fmt::format(
        "{} of them are missing all along axis {}. With --leave-empty, such cells stay empty.",
        grouped(empty.count), empty.axis));
  }
  if (const Index count = (untested_blocks().array() != 0).count(); count > 0) {
    lines.push_back(fmt::format(
        "{} of the holes lie in large blocks, unlike the cells that were hidden for a test. Those "
        "fills may be as far off as the mean is.",
        grouped(count)));
  } else if (selection_ && selection_->exact &&
             empty_slice_warnings(count_lines(data), job_.axes).empty())
    lines.emplace_back("The data has exactly low rank, so the filled values are exact.");
  return lines;
}

std::vector<std::string> Filling::account() const {
  if (job_.axes.count() > 2) return array_account();
  const MatrixFile& source = *job_.source;
  const Shape shape = source.observed->shape;
  const auto side = side_columns(source);
  std::vector<std::string> lines{what_was_read(source, *side, job_.config)};
  if (source.side) std::ranges::move(what_helped(source, job_.config), std::back_inserter(lines));
  Index holes = shape.size() - source.observed->cells.size() - source.kept_holes;
  if (source.kind == DataKind::image) {
    lines.push_back(fmt::format("Filled {}, which is {:.0f}% of them.",
                                counted(holes / source.channels, "pixel"),
                                100.0 * holes / shape.size()));
    return lines;
  }
  std::vector<std::string> empty;
  for (Index col = 0; col < shape.cols && !fills_empty_columns(job_.config); ++col) {
    if (columns_[col].seen == 0) empty.push_back(name_of_column(col));
  }
  holes = std::max<Index>(0, holes - std::ssize(empty) * shape.rows);
  Index text_holes = 0;
  std::vector<std::string> passed = side->passed;
  for (const Category& category : side->categories) {
    text_holes += categories_.empty() ? 0 : std::ranges::count(category.codes, -1);
    if (categories_.empty() && category.name != side->units.name) passed.push_back(category.name);
  }
  if (holes + text_holes == 0) {
    lines.emplace_back("There were no holes to fill.");
  } else {
    const std::string parts =
        fmt::format(": {} in numbers and {} in categories", grouped(holes), grouped(text_holes));
    lines.push_back(fmt::format("Filled {}{}.", counted(holes + text_holes, "hole"),
                                text_holes > 0 ? parts : ""));
  }
  if (!empty.empty())
    lines.push_back(fmt::format("Left empty, for want of any value: {}.", listed(empty)));
  if (!passed.empty())
    lines.push_back(fmt::format("Passed through as text, with any holes: {}.", listed(passed)));
  if (categories_.empty() && !side->categories.empty() && selection_ && !selection_->exact &&
      time_axis_of(job_.config).empty() && !follows_units(job_.config)) {
    lines.emplace_back(
        "The categories were not used, since the table is too wide, too short or too sparse for a "
        "model of its rows.");
  }
  add_doubts_of_time(source, *side, job_.config, lines);
  if (selection_ && selection_->exact)
    lines.emplace_back("The data has exactly low rank, so the filled values are exact.");
  return lines;
}

std::vector<Filling::Row> Filling::errors() const {
  std::vector<Row> rows;
  if (!selection_ || selection_->exact) return rows;
  const Index height = job_.source->observed->shape.rows;
  const Index width = std::ssize(selection_->columns);
  if (width > 0 &&
      (job_.axes.count() > 2 || (job_.source->kind == DataKind::matrix && width > 20))) {
    ColumnScore squares{0, 0};
    for (const ColumnScore& score : selection_->columns)
      squares = {squares.error + score.error * score.error / width,
                 squares.plain_error + score.plain_error * score.plain_error / width};
    return {{"all",
             height * width - job_.source->observed->cells.size() -
                 (empty_lines_ ? empty_lines_->count : 0),
             two_digits(std::sqrt(squares.error)), two_digits(std::sqrt(squares.plain_error))}};
  }
  for (Index col = 0; col < width; ++col) {
    const ColumnScore& score = selection_->columns[col];
    if (const Index seen = columns_[col].seen; columns_[col].has_range() && seen < height)
      rows.push_back({name_of_column(col), height - seen, two_digits(score.error),
                      two_digits(score.plain_error)});
  }
  const auto wrong = [](double share) {
    return std::isnan(share) ? "unknown" : fmt::format("{:.0f}% wrong", 100 * share);
  };
  for (std::size_t c = 0; c < selection_->categories.size() && !categories_.empty(); ++c) {
    const Category& given = job_.source->side->categories[c];
    if (const Index holes = std::ranges::count(given.codes, -1); holes > 0)
      rows.push_back({given.name, holes, wrong(selection_->categories[c].error),
                      wrong(selection_->categories[c].plain_error)});
  }
  return rows;
}

}  // namespace irls
