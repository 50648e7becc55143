#include "io/table/reader.hpp"

#include <algorithm>
#include <map>

#include "io/entries.hpp"
#include "io/table/cell.hpp"
#include "io/table/labels.hpp"

namespace irls::files {
namespace {

bool is_one_of(std::string_view name, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), lower_case(name)) != words.end();
}

std::vector<Index> fields_named(const std::vector<std::string>& wanted,
                                const std::vector<std::string>& names) {
  std::multimap<std::string_view, Index> unused;
  for (Index k = 0; k < std::ssize(names); ++k) unused.emplace(names[k], k);
  std::vector<Index> fields;
  for (const std::string& name : wanted) {
    const auto found = unused.lower_bound(name);
    if (found == unused.end() || found->first != name) {
      throw Error("the table lacks the model's column {}", excerpt(name));
    }
    fields.push_back(found->second);
    unused.erase(found);
  }
  return fields;
}

std::vector<Index> numeric_fields(Table& table, const Profile& profile,
                                  const std::vector<std::string>& names, const ReadOptions& options,
                                  std::vector<std::string>& warnings) {
  const Index width = std::ssize(profile);
  std::vector<bool> passes(width);
  passes[0] = table.row_names;
  for (const std::string& choice : split_list(options.pass_through)) {
    passes[find_field("`read.pass_through`", choice, names, width)] = true;
  }
  std::vector<Index> fields;
  for (Index k = 0; k < width; ++k) {
    const ColumnProfile& column = profile[k];
    const bool padding = table.header && names[k].empty() && column.is_blank();
    if (passes[k] || padding) continue;
    if (!column.is_text()) {
      fields.push_back(k);
      if (table.header && column.numbers > 0 && is_one_of(names[k], {"id", "date", "timestamp"})) {
        warnings.push_back(fmt::format(
            "the numbers in column {} are fitted; if they are labels, set `read.pass_through = {}`",
            excerpt(names[k]), k + 1));
      }
    } else if (column.numbers > 0 || 2 * column.with_unit > column.texts) {
      warnings.push_back(
          fmt::format("column {} has {}, so it passes through and is not fitted", k + 1,
                      column.numbers > 0 ? "more text than numbers" : "units such as % or $"));
      if (table.skipped_numbers.empty()) table.skipped_numbers = warnings.back();
    }
  }
  return fields;
}

std::vector<std::pair<Index, std::string>> text_fields_of(const Table& table,
                                                          const Profile& profile,
                                                          const std::vector<std::string>& names,
                                                          const ReadOptions& options) {
  std::vector<bool> is_taken(profile.size());
  for (const Index field : table.fields) is_taken[field] = true;
  for (const std::string& choice : split_list(options.pass_through))
    is_taken[find_field("`read.pass_through`", choice, names, std::ssize(profile))] = true;
  std::vector<std::pair<Index, std::string>> fields;
  for (Index k = 0; k < std::ssize(profile); ++k) {
    if (is_taken[k] || profile[k].is_blank()) continue;
    fields.emplace_back(
        k, table.header && !names[k].empty() ? names[k] : fmt::format("column {}", k + 1));
  }
  return fields;
}

Observations read_cells(const Table& table, Index width, std::vector<std::string>& row_names) {
  const Index rows = table.records.size() - table.first_row();
  Observations entries{checked_shape(rows, std::ssize(table.fields))};
  Fields fields;
  for (Index row = 0; row < rows; ++row) {
    const Index record = table.first_row() + row;
    table.records.split_exactly(record, width, fields);
    if (table.row_names) row_names.push_back(fields[0].text());
    for (Index col = 0; col < entries.shape.cols; ++col) {
      const Index field = table.fields[col];
      const TableCell cell =
          numeric_cell(table.records, record, fields, field,
                       field == 0 ? "if this column names the rows, set `read.row_names = true`"
                                  : "if the column is not data, name it with `read.pass_through`");
      if (cell.is_number())
        add_entry(entries, row, col, cell.value, cell.kind == TableCell::Kind::complex);
    }
  }
  return entries;
}

}  // namespace

MatrixFile read_table(Records records, Profile profile, const ReadOptions& options,
                      const std::vector<std::string>& wanted) {
  // Where rows have labels, a line of bare delimiters is a spreadsheet's blank line.
  const Index all_records = records.size();
  if (profile[0].is_text()) records.drop_empty();
  if (records.size() < all_records) profile = profile_columns(records);  // It numbers the records.
  MatrixFile file;
  Table table = detect_labels(std::move(records), profile, options, file.warnings);
  if (table.records.size() == table.first_row()) throw Error("the table has a header but no rows");

  const Fields top = table.records[0];
  std::vector<std::string> names = table.header ? texts_of(top) : std::vector<std::string>();
  if (table.header && table.row_names && lacks_corner(table.records, profile))
    names.emplace(names.begin());
  profile.resize(table.header ? names.size() : top.size());
  for (std::size_t k = 0; !table.header && k < top.size(); ++k)
    profile[k].add(top[k], 0, table.records.dialect());

  table.fields = table.header && !wanted.empty()
                     ? fields_named(wanted, names)
                     : numeric_fields(table, profile, names, options, file.warnings);
  if (table.fields.empty()) {
    throw Error(
        "{}: the table has no columns of numbers; if its fields were not split, set "
        "`read.delimiter`",
        table.records.place(table.first_row()));
  }
  table.text_fields = text_fields_of(table, profile, names, options);
  settle_decimal(table.records, profile, table.fields, table.header);
  file.observed =
      std::make_shared<Observations>(read_cells(table, std::ssize(profile), file.row_names));
  if (table.header) {
    for (const Index field : table.fields) file.column_names.push_back(names[field]);
  }
  if (table.row_names &&
      is_one_of(file.row_names.back(), {"total", "totals", "grand total", "sum"})) {
    file.warnings.emplace_back("the last row looks like a total, but it is fitted like any other");
  }
  if (table.header || table.row_names) file.kind = DataKind::table;
  file.layout = std::make_shared<Layout>(Layout{std::move(table)});
  return file;
}

}  // namespace irls::files
