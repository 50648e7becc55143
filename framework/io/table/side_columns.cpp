#include "irls/io/side_columns.hpp"

#include <algorithm>

#include "io/layout.hpp"
#include "io/table/cell.hpp"
#include "io/table/panels.hpp"
#include "io/text/dates.hpp"

namespace irls {
namespace {

bool are_distinct(std::vector<double> times) {
  std::ranges::sort(times);
  return times.size() >= 5 && std::ranges::adjacent_find(times) == times.end();
}

/// Sorts a column into the categories or the groups, if its values repeat enough.
void add_repeating(const TextColumn& column, Index rows, SideColumns& side) {
  const bool is_named = column.role == TextColumn::Role::category;
  std::optional<Category> own = files::coded(column, rows, is_named ? rows : 2 * rows / 3);
  if (!own || own->levels.empty()) return;
  const Index seen = rows - std::ranges::count(own->codes, -1);
  const Index levels = std::ssize(own->levels);
  // Each level of a category costs a column of chances.
  constexpr Index most_chances = 20'000'000;
  Index chances = 0;
  for (const Category& category : side.categories) chances += rows * std::ssize(category.levels);
  const bool is_affordable = seen < rows || chances < most_chances;
  if (is_named ? levels <= 1000 : levels <= 40 && 3 * levels <= seen && is_affordable) {
    side.categories.push_back(std::move(*own));
  } else if (levels > 1 && 3 * levels <= 2 * seen) {
    side.groups.push_back(std::move(*own));
  }
}

}  // namespace

SideColumns find_side_columns(const MatrixFile& file, const std::vector<TextColumn>& texts) {
  SideColumns side;
  const std::vector<files::RowTimes> tried = files::find_row_times(file, texts, side);
  for (const TextColumn& column : texts) add_repeating(column, file.observed->shape.rows, side);
  files::find_panel(file, texts, tried, side);
  for (const TextColumn& column : texts) {
    const bool is_used = column.name == side.time_column || column.name == side.units.name ||
                         column.role == TextColumn::Role::unit;
    if (!is_used && std::ranges::count(side.categories, column.name, &Category::name) == 0)
      side.passed.push_back(column.name);
  }
  if (const auto times = files::parse_times(file.column_names, true); times && are_distinct(*times))
    side.column_times = *times;
  return side;
}

std::vector<CodedText> code_texts(const std::vector<TextColumn>& texts, Index rows) {
  std::vector<CodedText> all;
  for (const TextColumn& column : texts) {
    CodedText& text =
        all.emplace_back(CodedText{files::coded(column, rows, rows).value_or(Category{})});
    if (!text.levels.empty())
      text.days = files::parse_times(text.levels, false).value_or(std::vector<double>());
  }
  return all;
}

std::vector<TextColumn> text_columns(const MatrixFile& file, bool with_passed) {
  std::vector<TextColumn> texts;
  if (file.layout && file.layout->table) {
    const files::Table& table = *file.layout->table;
    auto fields = table.text_fields;
    if (with_passed) std::ranges::copy(table.passed_fields, std::back_inserter(fields));
    for (const auto& [field, name] : fields) {
      texts.push_back({name, field, [&table, at = field](Index row) {
                         return files::text_in(table.records[table.first_row() + row][at],
                                               table.records.dialect());
                       }});
      if (const auto role = table.roles.find(field); role != table.roles.end())
        texts.back().role = role->second;
    }
  }
  return texts;
}

std::shared_ptr<const SideColumns> side_columns(const MatrixFile& file) {
  return file.side ? file.side
                   : std::make_shared<SideColumns>(find_side_columns(file, text_columns(file)));
}

}  // namespace irls
