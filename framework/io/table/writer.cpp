#include "io/table/writer.hpp"

#include <algorithm>

#include "io/layout.hpp"
#include "io/table/cell.hpp"

namespace irls::files {
namespace {

/// The source's dialect, with another delimiter if the output's extension calls for one.
Dialect output_dialect(const Table* source, char usual) {
  if (source == nullptr) return {.delimiter = std::string(1, usual == ' ' ? '\t' : usual)};
  Dialect dialect = source->records.dialect();
  if (usual == ' ' || usual == dialect.usual_delimiter) return dialect;
  const bool semicolons = usual == ',' && (dialect.decimal == ',' || dialect.delimiter == ";");
  dialect.delimiter = std::string(1, semicolons ? ';' : usual);
  dialect.declared = false;
  return dialect;
}

/// Writes fields and lines in the manner of a source, if there is one.
class LineWriter {
 public:
  LineWriter(OutputFile& file, const Table* source, char usual_delimiter, bool raw_text)
      : file_(file),
        source_(source),
        dialect_(output_dialect(source, usual_delimiter)),
        raw_text_(raw_text) {
    if (dialect_.marked) file_.write("\xEF\xBB\xBF");
    if (dialect_.declared) file_.write("sep=" + dialect_.delimiter + "\n");
  }

  /// A field as it was typed, unless it needs quotes or could run as a formula.
  void typed(Field field) {
    const bool splits =
        !field.is_quoted() && field.typed.find(dialect_.delimiter) != std::string_view::npos;
    if (splits || needs_guard(field.content())) {
      quoted(field.text());
    } else {
      next() += field.typed;
    }
  }

  void quoted(std::string_view text) {
    next() += in_quotes(needs_guard(text) ? "'" + std::string(text) : text);
  }

  /// Text, in quotes only if it needs them.
  void word(std::string_view text) {
    if (text.find_first_of("\"\n\r") != std::string_view::npos ||
        (dialect_.is_spaced() && text.find(' ') != std::string_view::npos))
      return quoted(text);
    typed({text});
  }

  void number(const Numbers& values, Index k) {
    if (std::isnan(values.real[k])) {
      next() += dialect_.is_spaced() ? "NaN" : "";
      return;
    }
    digits_.clear();
    append_number(digits_, values, k, ComplexStyle::sum);
    if (dialect_.decimal == ',') {
      std::replace(digits_.begin(), digits_.end(), '.', ',');
      if (dialect_.delimiter == ",") digits_ = '"' + digits_ + '"';
    }
    next() += digits_;
  }

  void all_typed(const Fields& fields) {
    for (const Field field : fields) typed(field);
  }

  void end_line() {
    file_.write(line_ += '\n');
    line_.clear();
    started_ = false;
  }

  /// The source's titles, blank lines and notes above a record.
  void copy_lines_above(Index record) {
    for (const Fields& fields : source_->records.lines_above(record)) {
      all_typed(fields);
      end_line();
    }
  }

 private:
  bool needs_guard(std::string_view text) const { return !raw_text_ && is_formula(text); }

  std::string& next() {
    if (started_) line_ += dialect_.delimiter;
    started_ = true;
    return line_;
  }

  OutputFile& file_;
  const Table* source_;
  Dialect dialect_;
  bool raw_text_;
  std::string line_;
  std::string digits_;
  bool started_ = false;
};

std::vector<const Category*> categories_by_field(const WriteOptions& options, std::size_t fields) {
  std::vector<const Category*> by_field(fields);
  if (!options.categories) return by_field;
  for (const Category& category : *options.categories) by_field.at(category.field) = &category;
  return by_field;
}

void write_in_layout(LineWriter& out, const Table& table, const DenseOutput& matrix) {
  constexpr Index passes = -1;
  const Index cols = matrix.shape().cols;
  Fields fields = table.records[table.first_row()];
  std::vector<Index> column_of(fields.size(), passes);
  for (Index col = 0; col < cols; ++col) column_of[table.fields[col]] = col;
  const std::vector<const Category*> category_of =
      categories_by_field(matrix.options(), fields.size());
  if (table.header) {
    out.copy_lines_above(0);
    out.all_typed(table.records[0]);
    out.end_line();
  }
  matrix.for_each_block([&](Index first, Index count, const Numbers& block) {
    const std::vector<bool> kept = matrix.kept_cells(first, count);
    for (Index row = 0; row < count; ++row) {
      const Index record = table.first_row() + first + row;
      out.copy_lines_above(record);
      table.records.split(record, fields);
      for (std::size_t field = 0; field < fields.size(); ++field) {
        const Index k = row * cols + column_of[field];
        const Category* category = category_of[field];
        if (category && category->codes[first + row] >= 0 &&
            !text_in(fields[field], table.records.dialect())) {
          out.word(category->levels[category->codes[first + row]]);
        } else if (column_of[field] == passes || kept[k]) {
          out.typed(fields[field]);
        } else {
          out.number(block, k);
        }
      }
      out.end_line();
    }
  });
  out.copy_lines_above(table.records.size());
}

// Names are quoted, so that ids made of digits read back as labels.
void write_with_names(LineWriter& out, const MatrixFile& source, const DenseOutput& matrix) {
  const Index cols = matrix.shape().cols;
  const bool row_names = std::ssize(source.row_names) == matrix.shape().rows;
  if (std::ssize(source.column_names) == cols) {
    if (row_names) out.quoted("");
    for (const std::string& name : source.column_names) out.quoted(name);
    out.end_line();
  }
  matrix.for_each_block([&](Index first, Index count, const Numbers& block) {
    for (Index row = 0; row < count; ++row) {
      if (row_names) out.quoted(source.row_names[first + row]);
      for (Index col = 0; col < cols; ++col) out.number(block, row * cols + col);
      out.end_line();
    }
  });
}

}  // namespace

void write_table(OutputFile& file, char usual_delimiter, const DenseOutput& matrix) {
  const MatrixFile bare;
  const MatrixFile& source = matrix.options().source != nullptr ? *matrix.options().source : bare;
  const Table* table = source.layout && source.layout->table ? &*source.layout->table : nullptr;
  LineWriter out(file, table, usual_delimiter, matrix.options().raw_text);
  if (table != nullptr) {
    write_in_layout(out, *table, matrix);
  } else {
    write_with_names(out, source, matrix);
  }
}

void write_list(OutputFile& file, char usual_delimiter, const Query& query, const Numbers& values,
                bool raw_text) {
  const Table* list = query.list.get();
  LineWriter out(file, list, usual_delimiter, raw_text);
  if (list == nullptr || list->header) {
    if (list != nullptr) out.copy_lines_above(0);
    out.all_typed(list != nullptr ? list->records[0] : Fields{{"row"}, {"column"}});
    out.typed({"prediction"});
    out.end_line();
  }
  Fields fields;
  for (Index k = 0; k < values.size(); ++k) {
    if (list != nullptr) {
      out.copy_lines_above(list->first_row() + k);
      list->records.split(list->first_row() + k, fields);
      out.all_typed(fields);
    } else {
      out.typed({std::to_string(query.cells.row[k] + 1)});
      out.typed({std::to_string(query.cells.col[k] + 1)});
    }
    out.number(values, k);
    out.end_line();
  }
}

}  // namespace irls::files
