// Finding the categories and the times of a table.
#pragma once

#include <functional>
#include <optional>

#include "irls/base/matrix_file.hpp"

namespace irls {

struct TextColumn {
  /// What the user named it as.
  enum class Role { none, category, unit, time };

  std::string name;
  Index field = 0;
  /// The text in a row, or nothing at a hole.
  std::function<std::optional<std::string>(Index)> cell;
  Role role = Role::none;
};

/// A column of text is a category if it has at most 40 values, which on average stand in three
/// rows, and else a group if they stand in one and a half. Times are dates or clock times, numbers
/// under a name such as "year", or several such columns together. Throws Error if a column cannot
/// have its role.
IRLS_API SideColumns find_side_columns(const MatrixFile& file,
                                       const std::vector<TextColumn>& texts);

/// Those of the table that the file was read from, which they refer to.
IRLS_API std::vector<TextColumn> text_columns(const MatrixFile& file, bool with_passed = false);

IRLS_API std::vector<CodedText> code_texts(const std::vector<TextColumn>& texts, Index rows);

/// file.side, or else those of the table that the file was read from.
IRLS_API std::shared_ptr<const SideColumns> side_columns(const MatrixFile& file);

}  // namespace irls
