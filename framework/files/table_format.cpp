// CSV and TSV.
#include <span>

#include "files/cell_list.hpp"
#include "files/entries.hpp"
#include "files/format.hpp"
#include "files/input.hpp"
#include "files/table_cell.hpp"
#include "files/table_labels.hpp"
#include "irls/error.hpp"

namespace irls::files {
namespace {

/// The number of fields in each record below the header.
Index body_width(const Layout& table) {
  const bool short_header = table.header && table.row_names && lacks_corner(table.records);
  return std::ssize(table.records[0]) + (short_header ? 1 : 0);
}

[[noreturn]] void reject_cell(const Layout& table, Index record, Index column, Field field) {
  const std::string place = table.records.place(record, column);
  const TableCell cell(field);
  if (cell.is_missing()) throw Error("{}: the cell is empty, but this array must be full", place);
  if (cell.is_number()) throw Error("{}: the value {} is infinite", place, excerpt(field.text()));
  throw Error("{}: {} is not a number{}", place, excerpt(field.text()),
              column == 0 ? "; if this column names the rows, pass --row-names" : "");
}

MatrixFile read_table(Records records, const ReadOptions& options, bool allow_holes) {
  MatrixFile file;
  file.layout = std::make_shared<Layout>(detect_labels(std::move(records), options, file.warnings));
  const Layout& table = *file.layout;
  const Index width = body_width(table);
  const Index rows = table.records.size() - table.first_row();
  const Index cols = width - table.first_column();
  if (rows == 0) throw Error("the table has a header but no rows");
  if (cols == 0) {
    throw Error("{}: the table has row names but no columns of numbers",
                table.records.place(table.first_row()));
  }

  Fields fields;
  if (table.header) {
    table.records.split(0, fields);
    for (const Field field : std::span(fields).last(cols))
      file.column_names.push_back(field.text());
  }
  Observations entries{checked_shape(rows, cols)};
  for (Index row = 0; row < rows; ++row) {
    const Index record = table.first_row() + row;
    table.records.split_exactly(record, width, fields);
    if (table.row_names) file.row_names.push_back(fields[0].text());
    for (Index col = 0; col < cols; ++col) {
      const Index column = table.first_column() + col;
      const TableCell cell(fields[column]);
      if (cell.is_missing() && allow_holes) continue;
      if (!cell.is_number() || is_infinite(cell.value)) {
        reject_cell(table, record, column, fields[column]);
      }
      add_entry(entries, row, col, cell.value, cell.kind == TableCell::Kind::complex);
    }
  }
  file.observed = std::make_shared<Observations>(std::move(entries));
  return file;
}

class TableFormat final : public Format {
 public:
  explicit TableFormat(char delimiter) : delimiter_(delimiter) {}

  MatrixFile read_matrix(std::string bytes, const ReadOptions& options) const override {
    return read_table(records_of(std::move(bytes)), options, /*allow_holes=*/true);
  }

  Array read_array(std::string bytes) const override {
    const MatrixFile file = read_table(records_of(std::move(bytes)), {}, /*allow_holes=*/false);
    // An array comes with no flags and no warnings, so a guess must not cost it a row.
    if (file.layout->header && !file.warnings.empty()) {
      throw Error("{} could be a header or data; use words in a header, and 1.0 for 1 in data",
                  file.layout->records.place(0));
    }
    return to_array(*file.observed);
  }

  Query read_query(std::string bytes, const StoredModel& model) const override {
    return read_cell_list(records_of(std::move(bytes)), model);
  }

  int bytes_per_number() const override { return typical_number_length; }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    const WriteOptions& options = matrix.options();
    const Layout* table = options.source != nullptr ? options.source->layout.get() : nullptr;
    const bool as_typed = table != nullptr && options.keep_observed;
    const Index cols = matrix.shape().cols;
    std::string line;
    Fields fields;
    if (table != nullptr && table->header) {
      append_fields(line, table->records[0]);
      end_line(file, line);
    }
    matrix.for_each_block([&](Index first, Index count, const Numbers& block) {
      for (Index row = 0; row < count; ++row) {
        if (table != nullptr) {
          table->records.split(table->first_row() + first + row, fields);
          append_fields(line, std::span(fields).first(table->first_column()));
        }
        for (Index col = 0; col < cols; ++col) {
          const Field typed = as_typed ? fields[table->first_column() + col] : Field{};
          if (TableCell(typed).is_number()) {
            append_field(line, typed, delimiter_);
          } else {
            append_number(line, block, row * cols + col, ComplexStyle::sum);
          }
          line += delimiter_;
        }
        end_line(file, line);
      }
    });
  }

  void write_predictions(OutputFile& file, const Query& query,
                         const Numbers& values) const override {
    const Layout* list = query.layout.get();
    std::string line;
    Fields fields;
    if (list == nullptr || list->header) {
      append_fields(line, list != nullptr ? list->records[0] : Fields{{"row"}, {"column"}});
      file.write(line + "prediction\n");
    }
    for (Index k = 0; k < values.size(); ++k) {
      line.clear();
      if (list != nullptr) {
        list->records.split(list->first_row() + k, fields);
        append_fields(line, fields);
      } else {
        append_cell(line, query.cells, k, delimiter_);
      }
      append_number(line, values, k, ComplexStyle::sum);
      file.write(line += '\n');
    }
  }

 private:
  Records records_of(std::string bytes) const {
    return {decode_text(std::move(bytes)), delimiter_};
  }

  /// Appends each field and a delimiter.
  void append_fields(std::string& line, std::span<const Field> fields) const {
    for (const Field field : fields) {
      append_field(line, field, delimiter_);
      line += delimiter_;
    }
  }

  /// Writes `line` with a line end in place of its last delimiter, and empties it.
  static void end_line(OutputFile& file, std::string& line) {
    line.back() = '\n';
    file.write(line);
    line.clear();
  }

  char delimiter_;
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

}  // namespace irls::files
