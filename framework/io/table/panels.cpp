// Tables in long form, in which each unit has a row for each of its times.
#include "io/table/panels.hpp"

#include <algorithm>
#include <unordered_map>

#include "io/table/cell.hpp"

namespace irls::files {
namespace {

template <class T>
Index count_distinct(std::vector<T> values) {
  std::ranges::sort(values);
  return std::unique(values.begin(), values.end()) - values.begin();
}

/// A level for each pair of levels that occurs.
Category crossed(const Category& one, const Category& other) {
  const TextColumn pairs{one.name + " and " + other.name, one.field,
                         [&](Index row) -> std::optional<std::string> {
                           if (one.codes[row] < 0 || other.codes[row] < 0) return std::nullopt;
                           return fmt::format("{} {}", one.codes[row], other.codes[row]);
                         }};
  return coded(pairs, std::ssize(one.codes), one.codes.size()).value_or(Category{});
}

/// As in a series, one row in twenty may repeat another. As many may lack their unit or their time.
bool tells_apart(const Category& units, const std::vector<double>& times) {
  std::vector<std::pair<std::int32_t, double>> pairs;
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (units.codes[row] >= 0 && !std::isnan(times[row]))
      pairs.emplace_back(units.codes[row], times[row]);
  }
  return 20 * count_distinct(std::move(pairs)) >= 19 * std::ssize(times);
}

Index count_times(std::vector<double> times) {
  std::erase_if(times, [](double time) { return std::isnan(time); });
  return count_distinct(std::move(times));
}

std::optional<Category> named_units(const std::vector<TextColumn>& texts, Index rows) {
  std::optional<Category> units;
  for (const TextColumn& column : texts) {
    if (column.role != TextColumn::Role::unit) continue;
    Category own = coded(column, rows, rows).value_or(Category{});
    if (20 * std::ranges::count(own.codes, -1) > rows) {
      throw Error("`read.id`: the column {} is empty in over a twentieth of the rows",
                  excerpt(column.name));
    }
    units = units ? crossed(*units, own) : std::move(own);
  }
  return units;
}

/// Columns of text whose values repeat, and pairs of them, the coarsest first.
std::vector<Category> texts_like_units(const SideColumns& side, const std::string& time) {
  constexpr std::size_t most_crossed = 4;
  std::vector<Category> all;
  for (const auto* kind : {&side.categories, &side.groups}) {
    std::ranges::copy_if(*kind, std::back_inserter(all),
                         [&](const Category& column) { return column.name != time; });
  }
  std::ranges::stable_sort(all, {}, [](const Category& column) { return column.levels.size(); });
  for (std::size_t one = 1, count = std::min(all.size(), most_crossed); one < count; ++one) {
    for (std::size_t other = 0; other < one; ++other) all.push_back(crossed(all[other], all[one]));
  }
  return all;
}

/// A column of numbers could tell rows apart by chance, but would not fill half of a grid.
std::optional<Category> numbers_like_units(const MatrixFile& file, const RowTimes& times) {
  constexpr Index most_tried = 6;
  const Index rows = file.observed->shape.rows;
  const Index most_units = std::min(2 * rows / count_times(times.values), rows / 2);
  for (Index col = 0; col < std::min(std::ssize(file.column_names), most_tried); ++col) {
    const auto values = full_column(*file.observed, col);
    if (!values) continue;
    const TextColumn column{file.column_names[col], -1,
                            [&](Index row) { return fmt::format("{}", (*values)[row]); }};
    if (auto units = coded(column, rows, most_units); units && tells_apart(*units, times.values))
      return units;
  }
  return std::nullopt;
}

std::optional<Category> noticed_units(const MatrixFile& file, const SideColumns& side,
                                      const RowTimes& times) {
  if (count_times(times.values) < 2) return std::nullopt;
  std::vector<Category> texts = texts_like_units(side, times.name);
  std::optional<Category> units = numbers_like_units(file, times);
  for (Category& own : texts) {
    if (2 * own.levels.size() > own.codes.size() || !tells_apart(own, times.values)) continue;
    return units && units->levels.size() < own.levels.size() ? units : std::move(own);
  }
  return units;
}

void set_panel(Category units, const RowTimes& times, SideColumns& side) {
  side.unit_times = times.values;
  const double some_time =
      *std::ranges::find_if(times.values, [](double time) { return !std::isnan(time); });
  // A row that has no place is a unit of its own, with no name.
  for (std::size_t row = 0; row < units.codes.size(); ++row) {
    if (units.codes[row] >= 0 && !std::isnan(times.values[row])) continue;
    units.codes[row] = static_cast<std::int32_t>(units.levels.size());
    units.levels.emplace_back();
    side.unit_times[row] = some_time;
  }
  side.units = std::move(units);
  side.time_column = times.name;
  side.counts_days = times.counts_days;
  side.row_times.clear();
  side.time_doubt.clear();
}

}  // namespace

std::optional<Category> coded(const TextColumn& column, Index rows, std::size_t most_levels) {
  Category category{column.name, column.field, {}, std::vector<std::int32_t>(rows, -1)};
  std::unordered_map<std::string, std::int32_t> known;
  for (Index row = 0; row < rows; ++row) {
    const auto text = column.cell(row);
    if (!text) continue;
    const auto [place, is_new] = known.try_emplace(*text, known.size());
    if (is_new) category.levels.push_back(*text);
    if (known.size() > most_levels) return std::nullopt;
    category.codes[row] = place->second;
  }
  return category;
}

void find_panel(const MatrixFile& file, const std::vector<TextColumn>& texts,
                const std::vector<RowTimes>& times, SideColumns& side) {
  const Index rows = file.observed->shape.rows;
  const std::optional<Category> named = named_units(texts, rows);
  if (!named && !side.row_times.empty()) return;
  for (const RowTimes& own : times) {
    const std::optional<Category> units = named ? named : noticed_units(file, side, own);
    if (units && tells_apart(*units, own.values)) return set_panel(*units, own, side);
  }
  const bool has_named_time =
      std::ranges::count(texts, TextColumn::Role::time, &TextColumn::role) > 0;
  if (has_named_time &&
      std::ranges::any_of(times.front().values, [](double t) { return std::isnan(t); }))
    throw Error("`read.time`: {}", side.time_doubt);
  if (has_named_time && (named || side.row_times.empty())) {
    throw Error(
        "`read.time`: the times of the column {} repeat {}. Name the columns that tell those rows "
        "apart with `read.id`",
        excerpt(times.front().name),
        named ? "within the units of " + excerpt(named->name) : "or are fewer than five");
  }
  if (!named) return;
  RowTimes visits;
  std::vector<double> counts(named->levels.size());
  for (const std::int32_t unit : named->codes)
    visits.values.push_back(unit < 0 ? 0 : counts[unit]++);
  set_panel(*named, visits, side);
}

}  // namespace irls::files
