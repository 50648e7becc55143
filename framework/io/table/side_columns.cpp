#include "irls/io/side_columns.hpp"

#include <algorithm>
#include <map>

#include "io/layout.hpp"
#include "io/table/cell.hpp"
#include "io/text/dates.hpp"

namespace irls {
namespace {

bool are_distinct(std::vector<double> times) {
  std::ranges::sort(times);
  return times.size() >= 5 && std::ranges::adjacent_find(times) == times.end();
}

std::optional<Category> as_category(const TextColumn& column, Index rows) {
  constexpr std::size_t most_levels = 40;
  Category category{column.name, column.field, {}, std::vector<std::int32_t>(rows, -1)};
  std::map<std::string, std::int32_t> known;
  std::size_t seen = 0;
  for (Index row = 0; row < rows; ++row) {
    const auto text = column.cell(row);
    if (!text) continue;
    ++seen;
    const auto [place, is_new] = known.try_emplace(*text, known.size());
    if (is_new) category.levels.push_back(*text);
    if (known.size() > most_levels) return std::nullopt;
    category.codes[row] = place->second;
  }
  if (known.empty() || 3 * known.size() > seen) return std::nullopt;
  return category;
}

std::vector<double> as_times(const TextColumn& column, Index rows) {
  const bool is_named = files::is_one_of(column.name, {"date", "timestamp", "datetime"});
  std::vector<double> numbers;
  std::vector<std::string> texts;
  for (Index row = 0; row < rows; ++row) {
    auto text = column.cell(row);
    if (!text || (row == 0 && !is_named && !files::parse_times({*text}, true))) return {};
    if (const auto number = files::parse_real(*text)) numbers.push_back(*number);
    texts.push_back(std::move(*text));
  }
  auto times = files::parse_times(texts, true);
  if (!times && is_named && std::ssize(numbers) == rows) times = std::move(numbers);
  return times && are_distinct(*times) ? *times : std::vector<double>();
}

void find_numbered_times(const MatrixFile& file, SideColumns& side) {
  const Observations& data = *file.observed;
  for (Index col = 0; col < std::ssize(file.column_names) && side.row_times.empty(); ++col) {
    const std::vector<std::string> words{"year", "date", "time",  "timestamp", "datetime",
                                         "day",  "week", "month", "hour",      "t"};
    if (std::ranges::count(words, files::lower_case(file.column_names[col])) == 0) continue;
    std::vector<double> times(data.shape.rows);
    Index count = 0;
    for (Index k = 0; k < data.cells.size(); ++k) {
      if (data.cells.col[k] != col) continue;
      times[data.cells.row[k]] = data.values.real[k];
      ++count;
    }
    // Unsorted numbers under such a name may as well be durations.
    const auto [first, last] = std::ranges::minmax(times);
    const bool is_axis = std::ranges::is_sorted(times) ||
                         std::ranges::is_sorted(times, std::greater()) ||
                         (last - first < 3 * count && first > 1000);
    if (count < data.shape.rows || !is_axis || !are_distinct(times)) continue;
    side.row_times = std::move(times);
    side.time_column = file.column_names[col];
  }
}

}  // namespace

SideColumns find_side_columns(const MatrixFile& file, const std::vector<TextColumn>& texts) {
  const Index rows = file.observed->shape.rows;
  SideColumns side;
  for (const TextColumn& column : texts) {
    if (auto category = as_category(column, rows)) {
      side.categories.push_back(std::move(*category));
    } else if (side.row_times.empty() && !(side.row_times = as_times(column, rows)).empty()) {
      side.time_column = column.name;
    } else {
      side.passed.push_back(column.name);
    }
  }
  find_numbered_times(file, side);
  if (const auto times = files::parse_times(file.column_names, true); times && are_distinct(*times))
    side.column_times = *times;
  return side;
}

std::vector<TextColumn> text_columns(const MatrixFile& file) {
  std::vector<TextColumn> texts;
  if (file.layout && file.layout->table) {
    const files::Table& table = *file.layout->table;
    for (const auto& [field, name] : table.text_fields) {
      texts.push_back({name, field, [&table, at = field](Index row) {
                         return files::text_in(table.records[table.first_row() + row][at],
                                               table.records.dialect());
                       }});
    }
  }
  return texts;
}

std::shared_ptr<const SideColumns> side_columns(const MatrixFile& file) {
  return file.side ? file.side
                   : std::make_shared<SideColumns>(find_side_columns(file, text_columns(file)));
}

}  // namespace irls
