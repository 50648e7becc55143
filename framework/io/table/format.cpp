// Delimited text: tables, lists of ratings and lists of cells.
#include "io/entries.hpp"
#include "io/layout.hpp"
#include "io/table/cell.hpp"
#include "io/table/cell_list.hpp"
#include "io/table/ratings.hpp"
#include "io/table/reader.hpp"
#include "io/table/writer.hpp"

namespace irls::files {
namespace {

template <class Result>
Result with_warnings(Result result, const std::vector<std::string>& earlier) {
  result.warnings.insert(result.warnings.begin(), earlier.begin(), earlier.end());
  return result;
}

void require_full(const Table& table) {
  Fields fields;
  for (Index record = table.first_row(); record < table.records.size(); ++record) {
    table.records.split(record, fields);
    for (const Index field : table.fields) {
      if (TableCell(fields[field], table.records.dialect()).is_missing()) {
        throw Error("{}: the cell is empty, but this array must be full",
                    table.records.place(record, field));
      }
    }
  }
}

/// Whole numbers do not show a list's decimal mark, but semicolons suggest a comma.
void choose_decimal_for_output(Records& list, const Profile& profile) {
  if (list.dialect().decimal != '\0') return;
  bool comma = list.dialect().delimiter == ";";
  for (const ColumnProfile& column : profile) {
    if (column.point || column.comma) comma = column.comma.has_value();
  }
  list.set_decimal(comma ? ',' : '.');
}

class TableFormat final : public Format {
 public:
  explicit TableFormat(char usual_delimiter) : usual_delimiter_(usual_delimiter) {}

  MatrixFile read_matrix(std::string bytes, const ReadOptions& options) const override {
    std::vector<std::string> warnings;
    Records records(std::move(bytes), usual_delimiter_, options, warnings);
    Profile profile = profile_columns(records);
    if (is_ratings_list(records, profile, options, warnings)) {
      return with_warnings(read_ratings(std::move(records), options), warnings);
    }
    return with_warnings(read_table(std::move(records), std::move(profile), options), warnings);
  }

  Array read_array(std::string bytes) const override {
    const MatrixFile file = read_matrix(std::move(bytes), {.format = "table"});
    const Table& table = *file.layout->table;
    // An array comes with no flags and no warnings, so a guess must not cost it a row.
    if (table.header_is_guess) {
      throw Error("{} could be a header or data; use words in a header, and 1.0 for 1 in data",
                  table.records.place(0));
    }
    if (!table.skipped_numbers.empty()) throw Error("{}", table.skipped_numbers);
    if (file.observed->cells.size() < file.observed->shape.size()) require_full(table);
    return to_array(*file.observed);
  }

  Query read_query(std::string bytes, const QueryTarget& target,
                   const ReadOptions& options) const override {
    std::vector<std::string> warnings;
    Records records(std::move(bytes), usual_delimiter_, options, warnings);
    Profile profile = profile_columns(records);
    if (!is_table_query(records, profile, target, options)) {
      choose_decimal_for_output(records, profile);
      return with_warnings(read_cell_list(std::move(records), target, options), warnings);
    }
    ReadOptions settled = options;
    if (!options.header && is_headed_by(records, target.column_names)) settled.header = true;
    return {.rows = with_warnings(
                read_table(std::move(records), std::move(profile), settled, target.column_names),
                warnings)};
  }

  int bytes_per_number() const override { return typical_number_length; }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    write_table(file, usual_delimiter_, matrix);
  }

  void write_predictions(OutputFile& file, const Query& query, const Numbers& values,
                         bool raw_text) const override {
    write_list(file, usual_delimiter_, query, values, raw_text);
  }

 private:
  char usual_delimiter_;
};

}  // namespace

const Format& csv_format() {
  static const TableFormat format(',');
  return format;
}

const Format& tsv_format() {
  static const TableFormat format('\t');
  return format;
}

const Format& txt_format() {
  static const TableFormat format(' ');
  return format;
}

}  // namespace irls::files
