// Delimited text: tables, lists of ratings and lists of cells.
#include "io/entries.hpp"
#include "io/layout.hpp"
#include "io/table/cell.hpp"
#include "io/table/cell_list.hpp"
#include "io/table/ratings.hpp"
#include "io/table/reader.hpp"
#include "io/table/table_format.hpp"
#include "io/table/text_writer.hpp"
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

class TextFormat final : public RecordFormat {
 public:
  explicit TextFormat(char usual_delimiter) : usual_delimiter_(usual_delimiter) {}

  int bytes_per_number() const override { return typical_number_length; }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    write_table(
        *text_writer(file, source_table(matrix), usual_delimiter_, matrix.options().raw_text),
        matrix);
  }

  void write_predictions(OutputFile& file, const Query& query, const Numbers& values,
                         bool raw_text) const override {
    write_list(*text_writer(file, query.list.get(), usual_delimiter_, raw_text), query, values);
  }

 private:
  /// A backslash before a quote is an escape only if the file makes no sense otherwise.
  void with_records(std::string bytes, const ReadOptions& options, const Use& use) const override {
    const auto attempt = [&](std::string text, bool backslashes) {
      std::vector<std::string> warnings;
      Records records(std::move(text),
                      {.usual_delimiter = usual_delimiter_, .backslashes = backslashes}, options,
                      warnings);
      use(std::move(records), std::move(warnings));
    };
    if (bytes.find("\\\"") == std::string::npos) return attempt(std::move(bytes), false);
    try {
      attempt(bytes, false);
    } catch (const Error& first) {
      try {
        attempt(std::move(bytes), true);
      } catch (const Error&) {
        if (std::string_view(first.what()).find("quote") != std::string_view::npos) throw;
        throw Error("{}", first.what());
      }
    }
  }

  char usual_delimiter_;
};

}  // namespace

MatrixFile RecordFormat::read_matrix(std::string bytes, const ReadOptions& options) const {
  MatrixFile file;
  with_records(std::move(bytes), options, [&](Records records, std::vector<std::string> warnings) {
    Profile profile = profile_columns(records);
    const bool is_list = is_ratings_list(records, profile, options, warnings);
    file = with_warnings(is_list ? read_ratings(std::move(records), options)
                                 : read_table(std::move(records), std::move(profile), options),
                         warnings);
  });
  return file;
}

Array RecordFormat::read_array(std::string bytes) const {
  const MatrixFile file = read_matrix(std::move(bytes), {.format = "table", .all_numbers = true});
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

Query RecordFormat::read_query(std::string bytes, const QueryTarget& target,
                               const ReadOptions& options) const {
  Query query;
  with_records(
      std::move(bytes), options, [&](Records records, const std::vector<std::string>& warnings) {
        Profile profile = profile_columns(records);
        if (!is_table_query(records, profile, target, options)) {
          choose_decimal_for_output(records, profile);
          query = with_warnings(read_cell_list(std::move(records), target, options), warnings);
          return;
        }
        ReadOptions settled = options;
        if (!options.header && is_headed_by(records, target.column_names)) settled.header = true;
        query.rows = with_warnings(
            read_table(std::move(records), std::move(profile), settled, target.column_names),
            warnings);
      });
  return query;
}

const Format& stream_table_format() {
  static const TextFormat format('\0');
  return format;
}

const Format& csv_format() {
  static const TextFormat format(',');
  return format;
}

const Format& tsv_format() {
  static const TextFormat format('\t');
  return format;
}

const Format& txt_format() {
  static const TextFormat format(' ');
  return format;
}

}  // namespace irls::files
