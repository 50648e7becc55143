// Data with holes, as Python hands it over.
#pragma once

#include "irls/base/error.hpp"
#include "irls/io/side_columns.hpp"
#include "numbers.hpp"

namespace irls::python {

struct Entries {
  std::shared_ptr<const Observations> observed;
  /// If there are three or more.
  Axes axes;
};

inline Cells cells_inside(Shape shape, const Bytes& rows, const Bytes& cols) {
  Cells cells{from_bytes<std::int32_t>(rows), from_bytes<std::int32_t>(cols)};
  if (cells.row.size() != cells.col.size()) throw Error("rows and columns differ in length");
  for (Index k = 0; k < cells.size(); ++k) {
    if (cells.row[k] < 0 || cells.row[k] >= shape.rows || cells.col[k] < 0 ||
        cells.col[k] >= shape.cols) {
      throw Error("the cell ({}, {}) is outside the {} x {} matrix", cells.row[k], cells.col[k],
                  shape.rows, shape.cols);
    }
  }
  return cells;
}

/// A column of a frame: its name, its place and its cells.
using Texts = std::vector<std::tuple<std::string, Index, std::vector<std::optional<std::string>>>>;

/// The places of some of those, each with "category", "id" or "time".
using Roles = std::vector<std::tuple<Index, std::string>>;

/// They refer to the texts.
inline std::vector<TextColumn> readers_of(const Texts& texts, const Roles& roles = {}) {
  using Role = TextColumn::Role;
  std::vector<TextColumn> readers;
  for (const auto& [name, field, cells] : texts) {
    readers.push_back({name, field, [&column = cells](Index row) { return column.at(row); }});
    for (const auto& [place, role] : roles) {
      if (place == field)
        readers.back().role = role == "id"     ? Role::unit
                              : role == "time" ? Role::time
                                               : Role::category;
    }
  }
  return readers;
}

/// Each category's place, levels and codes.
inline std::vector<Object> category_objects(const std::vector<Category>& categories) {
  std::vector<Object> all;
  all.reserve(categories.size());
  for (const Category& category : categories)
    all.push_back(pack(category.field, category.levels, category.codes));
  return all;
}

/// For a formula, it keeps each column of text, and does not look for categories and times.
inline MatrixFile make_table(const Entries& entries, std::vector<std::string> columns,
                             const Texts& texts, bool is_for_formula = false,
                             const Roles& roles = {}) {
  const DataKind bare = entries.axes.empty() ? DataKind::matrix : DataKind::array;
  const DataKind kind = columns.empty() ? bare : DataKind::table;
  MatrixFile file{.observed = entries.observed,
                  .column_names = std::move(columns),
                  .kind = kind,
                  .axes = entries.axes};
  if (texts.empty()) return file;
  const std::vector<TextColumn> readers = readers_of(texts, roles);
  file.texts =
      std::make_shared<std::vector<CodedText>>(code_texts(readers, file.observed->shape.rows));
  if (!is_for_formula) file.side = std::make_shared<SideColumns>(find_side_columns(file, readers));
  return file;
}

}  // namespace irls::python
