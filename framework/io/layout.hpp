#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "io/image/picture.hpp"
#include "io/table/number_style.hpp"
#include "io/table/records.hpp"
#include "irls/io/side_columns.hpp"

namespace irls {
namespace files {

struct Origin;

/// A cell such as <0.01: a hole whose value lies on one side of a bound.
struct Limit {
  Index row;
  Index col;
  double bound;
  bool is_upper;
};

/// A table or a list of cells, as it was typed.
struct Table {
  Records records;
  bool header = false;
  bool row_names = false;
  /// The field that holds each column of the matrix. The others pass through.
  std::vector<Index> fields;
  /// The place and the name of each of those that may be a category or the time.
  std::vector<std::pair<Index, std::string>> text_fields;
  /// The same for those that the user said should pass through.
  std::vector<std::pair<Index, std::string>> passed_fields;
  /// By field, what the user named some of the first as.
  std::map<Index, TextColumn::Role> roles;
  bool header_is_guess = false;
  /// Why the first column with numbers that passes through does, if the user did not ask for that.
  std::string skipped_numbers;

  /// For each column of the matrix.
  std::vector<NumberStyle> styles;
  /// By row.
  std::vector<Limit> limits;
  bool fills_limits = false;

  Index first_row() const { return header ? 1 : 0; }
};

}  // namespace files

struct Layout {
  std::optional<files::Table> table;
  std::optional<files::PixelFormat> pixels;
  std::shared_ptr<const files::Origin> origin;
};

}  // namespace irls
