#include "io/table/reader.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "io/entries.hpp"
#include "io/table/cell.hpp"
#include "io/table/data_columns.hpp"
#include "io/table/extra_lines.hpp"
#include "io/table/labels.hpp"

namespace irls::files {
namespace {

/// Keeps what the cells that are not plain tell, for the writer and for the user.
class UnusualCells {
 public:
  explicit UnusualCells(Table& table) : table_(table) { table.styles.resize(table.fields.size()); }

  void add(const TableCell& cell, std::string_view text, Index row, Index col) {
    if (cell.form == TableCell::Form::mark) {
      ++holes_;
      if (marks_.size() < 5) marks_.insert(excerpt(text));
    } else if (cell.form == TableCell::Form::limit) {
      if (table_.limits.empty()) limit_ = excerpt(text);
      table_.limits.push_back(
          {row, col, cell.value.real(), text.starts_with('<') || text.starts_with("≤")});
    } else if (const auto number = split_style(text)) {
      table_.styles[col].merge(number->style);
      table_.styles[col].merge(style_of_digits(number->digits, table_.records.dialect().decimal));
      if (number->style.brackets && bracketed_.empty()) bracketed_ = excerpt(text);
      if (trim(number->style.after) == "%" && table_.skipped_numbers.empty())
        table_.skipped_numbers =
            excerpt(text) + " is a percentage, which an array should give as a bare number";
    }
  }

  void explain(std::vector<std::string>& warnings) const {
    if (holes_ > 0) {
      warnings.push_back(
          fmt::format("{} was read as the mark of a hole, in {} cell{}; if it means zero, write 0",
                      fmt::join(marks_, " or "), holes_, holes_ == 1 ? "" : "s"));
    }
    if (!bracketed_.empty())
      warnings.push_back(
          fmt::format("a number in brackets, such as {}, was read as negative", bracketed_));
    if (!table_.limits.empty() && !table_.fills_limits) {
      warnings.push_back(
          fmt::format("limits such as {} are not fitted and come back as typed ({} in all); to "
                      "fill them within their bounds, set `read.fill_limits = true`",
                      limit_, table_.limits.size()));
    }
  }

 private:
  Table& table_;
  Index holes_ = 0;
  std::set<std::string> marks_;
  std::string limit_;
  std::string bracketed_;
};

Observations read_cells(Table& table, Index width, MatrixFile& file) {
  const Index rows = table.records.size() - table.first_row();
  Observations entries{checked_shape(rows, std::ssize(table.fields))};
  UnusualCells unusual(table);
  Fields fields;
  for (Index row = 0; row < rows; ++row) {
    const Index record = table.first_row() + row;
    table.records.split_exactly(record, width, fields);
    if (table.row_names) file.row_names.push_back(fields[0].text());
    for (Index col = 0; col < entries.shape.cols; ++col) {
      const Index field = table.fields[col];
      const TableCell cell =
          numeric_cell(table.records, record, fields, field,
                       field == 0 ? "if this column names the rows, set `read.row_names = true`"
                                  : "if the column is not data, name it with `read.pass_through`");
      if (cell.could_be_text()) unusual.add(cell, trim(fields[field].content()), row, col);
      if (cell.is_number())
        add_entry(entries, row, col, cell.value, cell.kind == TableCell::Kind::complex);
    }
  }
  unusual.explain(file.warnings);
  return entries;
}

/// Among codes of two capitals, NA may be North America or Namibia.
void doubt_na(const Table& table, const Profile& profile, std::vector<std::string>& warnings) {
  const auto is_capital = [](char c) { return c >= 'A' && c <= 'Z'; };
  for (const auto& [field, name] : table.text_fields) {
    bool has_na = false;
    bool are_codes = profile[field].texts > 0 && profile[field].missing > profile[field].empty;
    for (Index record = table.first_row(); are_codes && record < table.records.size(); ++record) {
      const std::string_view text = trim(table.records[record][field].content());
      are_codes = text.empty() || (text.size() == 2 && std::ranges::all_of(text, is_capital));
      has_na |= text == "NA";
    }
    if (are_codes && has_na)
      warnings.push_back(
          fmt::format("NA in the column {} was read as a hole; if it is a code like the others, "
                      "name the column with `read.pass_through`",
                      excerpt(name)));
  }
}

bool fits_totals(const ReadOptions& options) {
  return options.all_numbers && !options.skips_totals;
}

/// The names of all the fields. It takes the lines below the header that are not data.
std::vector<std::string> read_header(Table& table, Profile& profile, const ReadOptions& options,
                                     std::vector<std::string>& warnings) {
  std::vector<std::string> names = texts_of(table.records[0]);
  if (table.row_names && lacks_corner(table.records, profile)) names.emplace(names.begin());
  drop_lower_headers(table.records, profile, names, warnings);
  if (!fits_totals(options)) drop_totals(table.records, profile, warnings);
  return names;
}

}  // namespace

MatrixFile read_table(Records records, Profile profile, const ReadOptions& options,
                      const std::vector<std::string>& wanted) {
  MatrixFile file;
  drop_footnotes(records, profile, file.warnings);
  // Where rows have labels, a line of bare delimiters is a spreadsheet's blank line.
  const Index all_records = records.size();
  if (profile[0].is_text()) records.drop_empty();
  if (records.size() < all_records) profile = profile_columns(records);  // It numbers the records.
  Table table = detect_labels(std::move(records), profile, options, file.warnings);
  if (table.records.size() == table.first_row()) throw Error("the table has a header but no rows");

  std::vector<std::string> names;
  if (table.header) names = read_header(table, profile, options, file.warnings);
  const Fields top = table.records[0];
  profile.resize(table.header ? names.size() : top.size());
  for (std::size_t k = 0; !table.header && k < top.size(); ++k)
    profile[k].add(top[k], 0, table.records.dialect());

  choose_fields(table, profile, names, wanted, options, file.warnings);
  settle_decimal(table.records, profile, table.fields, table.header);
  if (table.header && !fits_totals(options) && table.records.dialect().decimal == ',') {
    // Only now is 1.482 known to be large.
    Profile settled = profile_columns(table.records);
    drop_totals(table.records, settled, file.warnings);
  }
  table.fills_limits = options.fill_limits;
  file.observed = std::make_shared<Observations>(read_cells(table, std::ssize(profile), file));
  doubt_na(table, profile, file.warnings);
  if (!table.fills_limits) file.kept_holes = std::ssize(table.limits);
  if (table.header) {
    for (const Index field : table.fields) file.column_names.push_back(names[field]);
  }
  if (table.row_names && (fits_totals(options) || !table.header) &&
      is_one_of(file.row_names.back(), {"total", "totals", "grand total", "sum"})) {
    file.warnings.emplace_back("the last row looks like a total, but it is fitted like any other");
  }
  if (table.header || table.row_names) file.kind = DataKind::table;
  file.layout = std::make_shared<Layout>(Layout{std::move(table)});
  return file;
}

}  // namespace irls::files
