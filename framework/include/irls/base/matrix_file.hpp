#pragma once

#include <memory>
#include <string>
#include <vector>

#include "irls/base/axes.hpp"
#include "irls/base/data.hpp"

namespace irls {

/// What a writer needs to give a file back in the form it came in.
struct Layout;

/// What a file's matrix is, as far as the file shows.
enum class DataKind {
  matrix,   ///< bare numbers
  table,    ///< named columns, each perhaps in its own unit
  image,    ///< pixels; the channels of a colour image stand side by side
  ratings,  ///< a list of row id, column id and value
  array,    ///< bare numbers with three or more axes
};

/// A column of text whose values repeat.
struct Category {
  std::string name;
  /// Its place among all the columns of the user's table.
  Index field = 0;
  std::vector<std::string> levels;
  /// For each row, a place in `levels`, or −1 at a hole.
  std::vector<std::int32_t> codes;
};

/// Any column of text, with its levels in the order in which they first appear.
struct CodedText : Category {
  /// For each level, if all are dates or clock times.
  std::vector<double> days;
};

/// What a table holds beside its numbers.
struct SideColumns {
  std::vector<Category> categories;
  /// The other columns of text, which pass through.
  std::vector<std::string> passed;
  /// A different time for each row, or none, and the column that they came from.
  std::vector<double> row_times;
  std::string time_column;
  /// The same for each column, from its name.
  std::vector<double> column_times;
  /// If no times were found, why a column that looks like them was passed over.
  std::string time_doubt;
  /// Whether the times were read from dates or clock times, and so count days.
  bool counts_days = false;
  /// Columns whose values repeat, but are too many for a category. They are not filled.
  std::vector<Category> groups;
  /// In a panel, the unit of each row and its time, which other units have too.
  Category units;
  std::vector<double> unit_times;
};

/// A matrix with holes, as read from a file.
struct MatrixFile {
  std::shared_ptr<const Observations> observed;
  std::vector<std::string> row_names;     ///< One per row, or none.
  std::vector<std::string> column_names;  ///< One per column, or none.
  std::vector<std::string> warnings;
  std::shared_ptr<const Layout> layout;
  DataKind kind = DataKind::matrix;
  /// The planes that stand side by side: 3 for a colour image.
  Index channels = 1;
  /// Null until side_columns() has looked for them.
  std::shared_ptr<const SideColumns> side;
  /// The holes that a table gets back as typed, such as <0.01.
  Index kept_holes = 0;
  /// The file holds more than this matrix, which writing the matrix over it would lose.
  bool is_part = false;
  /// The columns of text of a table that was not read from a file.
  std::shared_ptr<const std::vector<CodedText>> texts;
  /// Of an array, which `observed` holds as a matrix.
  Axes axes;
};

}  // namespace irls
