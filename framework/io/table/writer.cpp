#include "io/table/writer.hpp"

#include "io/table/cell.hpp"

namespace irls::files {
namespace {

void copy_fields(CellWriter& out, const Fields& fields) {
  for (const Field field : fields) out.typed(field, false);
}

/// The source's titles, blank lines and notes above a record.
void copy_lines_above(CellWriter& out, const Table& source, Index record) {
  for (const Fields& fields : source.records.lines_above(record)) {
    copy_fields(out, fields);
    out.end_line();
  }
}

/// Writes the rows of a matrix into the lines of its table.
class RowWriter {
 public:
  RowWriter(CellWriter& out, const Table& table, const WriteOptions& options)
      : out_(out),
        table_(table),
        fields_(table.records[table.first_row()]),
        column_of_(fields_.size(), passes),
        category_of_(fields_.size()) {
    for (Index col = 0; col < std::ssize(table.fields); ++col) column_of_[table.fields[col]] = col;
    if (!options.categories) return;
    for (const Category& category : *options.categories)
      category_of_.at(category.field) = &category;
  }

  /// The row starts at `offset` in `block` and in `kept`.
  void write(Index row, const Numbers& block, const std::vector<bool>& kept, Index offset) {
    const Dialect& dialect = table_.records.dialect();
    copy_lines_above(out_, table_, table_.first_row() + row);
    table_.records.split(table_.first_row() + row, fields_);
    for (std::size_t k = 0; k < fields_.size(); ++k) {
      const Index col = column_of_[k];
      const Category* category = category_of_[k];
      if (category && category->codes[row] >= 0 && !text_in(fields_[k], dialect)) {
        out_.level(category->levels[category->codes[row]]);
      } else if (col == passes || kept[offset + col]) {
        out_.typed(fields_[k], col != passes);
      } else if (const TableCell cell(fields_[k], dialect);
                 cell.form == TableCell::Form::limit && !table_.fills_limits) {
        out_.typed(fields_[k], false);
      } else {
        out_.number(block, offset + col, table_.styles[col], !cell.is_number());
      }
    }
    out_.end_line();
  }

 private:
  static constexpr Index passes = -1;

  CellWriter& out_;
  const Table& table_;
  Fields fields_;
  std::vector<Index> column_of_;
  std::vector<const Category*> category_of_;
};

void write_in_layout(CellWriter& out, const Table& table, const DenseOutput& matrix) {
  if (table.header) {
    copy_lines_above(out, table, 0);
    copy_fields(out, table.records[0]);
    out.end_line();
  }
  RowWriter rows(out, table, matrix.options());
  matrix.for_each_block([&](Index first, Index count, const Numbers& block) {
    const std::vector<bool> kept = matrix.kept_cells(first, count);
    for (Index row = 0; row < count; ++row)
      rows.write(first + row, block, kept, row * matrix.shape().cols);
  });
  copy_lines_above(out, table, table.records.size());
}

void write_with_names(CellWriter& out, const MatrixFile& source, const DenseOutput& matrix) {
  const Index cols = matrix.shape().cols;
  const bool row_names = std::ssize(source.row_names) == matrix.shape().rows;
  if (std::ssize(source.column_names) == cols) {
    if (row_names) out.name("");
    for (const std::string& name : source.column_names) out.name(name);
    out.end_line();
  }
  const NumberStyle plain;
  matrix.for_each_block([&](Index first, Index count, const Numbers& block) {
    const std::vector<bool> kept = matrix.kept_cells(first, count);
    for (Index k = 0; k < count * cols; ++k) {
      if (row_names && k % cols == 0) out.name(source.row_names[first + k / cols]);
      out.number(block, k, plain, matrix.options().keep_observed && !kept[k]);
      if (k % cols + 1 == cols) out.end_line();
    }
  });
}

}  // namespace

const Table* source_table(const DenseOutput& matrix) {
  const MatrixFile* source = matrix.options().source;
  return source && source->layout && source->layout->table ? &*source->layout->table : nullptr;
}

void write_table(CellWriter& out, const DenseOutput& matrix) {
  if (const Table* table = source_table(matrix)) return write_in_layout(out, *table, matrix);
  const MatrixFile bare;
  write_with_names(out, matrix.options().source ? *matrix.options().source : bare, matrix);
}

void write_list(CellWriter& out, const Query& query, const Numbers& values) {
  const Table* list = query.list.get();
  if (list == nullptr || list->header) {
    if (list != nullptr) copy_lines_above(out, *list, 0);
    copy_fields(out, list != nullptr ? list->records[0] : Fields{{"row"}, {"column"}});
    out.level("prediction");
    for (const auto& column : query.more) out.level(column.first);
    out.end_line();
  }
  Fields fields;
  const NumberStyle plain;
  for (Index k = 0; k < values.size(); ++k) {
    if (list != nullptr) {
      copy_lines_above(out, *list, list->first_row() + k);
      list->records.split(list->first_row() + k, fields);
      copy_fields(out, fields);
    } else {
      out.typed({std::to_string(query.cells.row[k] + 1)}, true);
      out.typed({std::to_string(query.cells.col[k] + 1)}, true);
    }
    out.number(values, k, plain, true);
    for (const auto& column : query.more) out.number(column.second, k, plain, true);
    out.end_line();
  }
}

}  // namespace irls::files
