#include "irls/io/side_columns.hpp"

#include <algorithm>
#include <unordered_map>

#include "io/layout.hpp"
#include "io/table/cell.hpp"
#include "io/table/row_times.hpp"
#include "io/text/dates.hpp"

namespace irls {
namespace {

bool are_distinct(std::vector<double> times) {
  std::ranges::sort(times);
  return times.size() >= 5 && std::ranges::adjacent_find(times) == times.end();
}

/// Nothing if it has more levels than that.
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

std::optional<Category> as_category(const TextColumn& column, Index rows) {
  std::optional<Category> category = coded(column, rows, 40);
  if (!category || category->levels.empty()) return std::nullopt;
  const Index seen = rows - std::ranges::count(category->codes, -1);
  return 3 * std::ssize(category->levels) > seen ? std::nullopt : category;
}

}  // namespace

SideColumns find_side_columns(const MatrixFile& file, const std::vector<TextColumn>& texts) {
  const Index rows = file.observed->shape.rows;
  SideColumns side;
  files::find_row_times(file, texts, side);
  for (const TextColumn& column : texts) {
    if (auto category = as_category(column, rows)) {
      side.categories.push_back(std::move(*category));
    } else if (side.row_times.empty() || column.name != side.time_column) {
      side.passed.push_back(column.name);
    }
  }
  if (const auto times = files::parse_times(file.column_names, true); times && are_distinct(*times))
    side.column_times = *times;
  return side;
}

std::vector<CodedText> code_texts(const std::vector<TextColumn>& texts, Index rows) {
  std::vector<CodedText> all;
  for (const TextColumn& column : texts) {
    CodedText& text = all.emplace_back(CodedText{coded(column, rows, rows).value_or(Category{})});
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
    }
  }
  return texts;
}

std::shared_ptr<const SideColumns> side_columns(const MatrixFile& file) {
  return file.side ? file.side
                   : std::make_shared<SideColumns>(find_side_columns(file, text_columns(file)));
}

}  // namespace irls
