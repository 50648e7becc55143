// Finding the time of each row of a table.
#include "io/table/row_times.hpp"

#include <algorithm>
#include <numeric>

#include "io/table/cell.hpp"
#include "io/text/dates.hpp"

namespace irls::files {
namespace {

/// One text for each row. Nothing if the column has a hole.
using Texts = std::optional<std::vector<std::string>>;

/// The columns of a table by their names, whether they were read as text or as numbers.
class NamedColumns {
 public:
  NamedColumns(const MatrixFile& file, const std::vector<TextColumn>& texts)
      : file_(file), texts_(texts) {}

  Texts operator[](const TextColumn& column) const {
    std::vector<std::string> all;
    for (Index row = 0; row < file_.observed->shape.rows; ++row) {
      auto text = column.cell(row);
      if (!text) return std::nullopt;
      all.push_back(std::move(*text));
    }
    return all;
  }

  Index rows() const { return file_.observed->shape.rows; }

  /// The first that has one of these names.
  Texts named(std::initializer_list<std::string_view> names) const {
    for (const TextColumn& column : texts_) {
      if (is_one_of(column.name, names)) return (*this)[column];
    }
    for (Index col = 0; col < std::ssize(file_.column_names); ++col) {
      const auto numbers = is_one_of(file_.column_names[col], names)
                               ? full_column(*file_.observed, col)
                               : std::nullopt;
      if (!numbers) continue;
      std::vector<std::string> all;
      for (const double number : *numbers) all.push_back(fmt::format("{}", number));
      return all;
    }
    return std::nullopt;
  }

 private:
  const MatrixFile& file_;
  const std::vector<TextColumn>& texts_;
};

/// Each text of `first`, with the joint and that of `second` after it.
Texts joined(Texts first, std::string_view joint, const Texts& second) {
  if (!first || !second) return std::nullopt;
  for (std::size_t row = 0; row < first->size(); ++row)
    (*first)[row].append(joint).append((*second)[row]);
  return first;
}

/// As "Q3" or "3" becomes "3".
Texts without_letter(Texts texts) {
  for (std::size_t row = 0; texts && row < texts->size(); ++row)
    (*texts)[row].erase(0, (*texts)[row].find_first_not_of("QqWw"));
  return texts;
}

/// The ways in which several columns may spell a time together.
std::vector<std::pair<std::string, Texts>> split_times(const NamedColumns& columns) {
  const Texts year = columns.named({"year", "yr"});
  const Texts month = joined(year, "-", columns.named({"month", "mon"}));
  const Texts day = month ? joined(month, "-", columns.named({"day"})) : Texts();
  const Texts date = day ? day : columns.named({"date", "day"});
  if (!year && !date) return {};
  Texts clock = columns.named({"time", "hour"});
  if (clock && clock->front().find(':') == std::string::npos) {
    const Texts minute = columns.named({"minute"});
    clock = joined(clock, ":", minute ? minute : Texts(std::in_place, clock->size(), "00"));
  }
  return {
      {"date and time", joined(date, " ", clock)},
      {"year, month and day", day},
      {"year and month", month},
      {"year and quarter", joined(year, "Q", without_letter(columns.named({"quarter", "qtr"})))},
      {"year and week", joined(year, "-W", without_letter(columns.named({"week", "wk"})))}};
}

/// Unsorted numbers under a name such as "time" may as well be durations.
bool is_axis(const std::vector<double>& times) {
  const auto [first, last] = std::ranges::minmax(times);
  return std::ranges::is_sorted(times) || std::ranges::is_sorted(times, std::greater()) ||
         (last - first < 3.0 * times.size() && first > 1000);
}

/// Moves each repeat of a time a little later. False if more than a few repeat, as in a panel.
bool separate(std::vector<double>& times) {
  constexpr Index fewest = 5;
  const Index count = std::ssize(times);
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index row) { return times[row]; });
  Index repeats = 0;
  for (Index n = 1; n < count; ++n) {
    if (times[order[n]] > times[order[n - 1]]) continue;
    times[order[n]] = std::nextafter(times[order[n - 1]], HUGE_VAL);
    ++repeats;
  }
  return count >= fewest && 20 * repeats <= count;
}

class TimeFinder {
 public:
  explicit TimeFinder(SideColumns& side) : side_(side) {}

  bool is_done() const { return !side_.row_times.empty(); }

  void offer(const std::string& name, std::optional<std::vector<double>> times, bool counts_days) {
    if (is_done() || !times) return;
    tried.push_back({name, *times, counts_days});
    if (!separate(*times)) return doubt(name, "its times repeat, or are fewer than five");
    side_.row_times = std::move(*times);
    side_.time_column = name;
    side_.counts_days = counts_days;
    side_.time_doubt.clear();
  }

  void doubt(const std::string& name, std::string_view why) {
    if (!is_done() && side_.time_doubt.empty())
      side_.time_doubt = fmt::format("The column {} looks like times, but {}.", excerpt(name), why);
  }

  std::vector<RowTimes> tried;

 private:
  SideColumns& side_;
};

/// Only a panel can do without some of its times.
void offer_with_holes(const TextColumn& column, Index rows, TimeFinder& finder) {
  std::vector<std::string> known;
  std::vector<double> times(rows);
  for (Index row = 0; row < rows; ++row) {
    if (auto text = column.cell(row))
      known.push_back(std::move(*text));
    else
      times[row] = NAN;
  }
  const auto is_hole = [](double time) { return std::isnan(time); };
  finder.doubt(column.name, fmt::format("it has holes, the first in row {} of the data",
                                        std::ranges::find_if(times, is_hole) - times.begin() + 1));
  const auto parsed = 20 * std::ssize(known) >= 19 * rows ? parse_times(known, true) : std::nullopt;
  if (!parsed) return;
  auto next = parsed->begin();
  for (double& time : times) time = is_hole(time) ? time : *next++;
  finder.tried.push_back({column.name, std::move(times), true});
}

void offer_text(const TextColumn& column, const NamedColumns& columns, TimeFinder& finder) {
  const bool is_named = column.role == TextColumn::Role::time ||
                        is_one_of(column.name, {"date", "timestamp", "datetime"});
  const auto first = column.cell(0);
  if (!is_named && !(first && parse_times({*first}, true))) return;
  const Texts texts = columns[column];
  if (!texts) return offer_with_holes(column, columns.rows(), finder);
  if (auto times = parse_times(*texts, true))
    return finder.offer(column.name, std::move(times), true);
  std::vector<double> numbers;
  for (const std::string& text : *texts) {
    if (const auto number = parse_real(text)) numbers.push_back(*number);
  }
  if (is_named && numbers.size() == texts->size()) return finder.offer(column.name, numbers, false);
  const auto is_no_time = [](const std::string& text) { return !parse_times({text}, true); };
  const auto odd = std::ranges::find_if(*texts, is_no_time);
  finder.doubt(column.name, odd == texts->end()
                                ? "they are not all written in one way"
                                : fmt::format("{} could not be read as one", excerpt(*odd)));
}

void offer_numbers(const MatrixFile& file, Index col, const NamedColumns& columns,
                   TimeFinder& finder) {
  const std::string& name = file.column_names[col];
  const bool is_time = is_one_of(
      name, {"year", "date", "time", "timestamp", "datetime", "day", "week", "month", "hour", "t"});
  if (!is_time && !is_one_of(name, {"wave", "visit", "period", "round", "quarter", "yr", "days"}))
    return;
  if (const Texts months = is_one_of(name, {"month"}) ? columns.named({"month"}) : Texts())
    finder.offer(name, parse_times(*months, false), true);
  const auto times = full_column(*file.observed, col);
  if (!times) return;
  if (is_time && is_axis(*times)) return finder.offer(name, times, false);
  finder.tried.push_back({name, *times});
}

}  // namespace

std::optional<std::vector<double>> full_column(const Observations& data, Index col) {
  std::vector<double> values(data.shape.rows);
  Index count = 0;
  for (Index k = 0; k < data.cells.size(); ++k) {
    if (data.cells.col[k] != col) continue;
    values[data.cells.row[k]] = data.values.real[k];
    ++count;
  }
  return count == data.shape.rows ? std::optional(std::move(values)) : std::nullopt;
}

std::vector<RowTimes> find_row_times(const MatrixFile& file, const std::vector<TextColumn>& texts,
                                     SideColumns& side) {
  const NamedColumns columns(file, texts);
  TimeFinder finder(side);
  if (const auto named = std::ranges::find(texts, TextColumn::Role::time, &TextColumn::role);
      named != texts.end()) {
    offer_text(*named, columns, finder);
    if (finder.tried.empty()) throw Error("`read.time`: {}", side.time_doubt);
    return finder.tried;
  }
  for (const TextColumn& column : texts) {
    if (!finder.is_done() && column.role == TextColumn::Role::none)
      offer_text(column, columns, finder);
  }
  for (Index col = 0; col < std::ssize(file.column_names) && !finder.is_done(); ++col)
    offer_numbers(file, col, columns, finder);
  if (finder.is_done()) return finder.tried;
  for (const auto& [name, whole] : split_times(columns)) {
    if (whole) finder.offer(name, parse_times(*whole, false), true);
  }
  return finder.tried;
}

}  // namespace irls::files
