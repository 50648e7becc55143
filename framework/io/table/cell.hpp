#pragma once

#include "io/table/records.hpp"
#include "io/text/text.hpp"
#include "irls/base/error.hpp"

namespace irls::files {

/// What a field of a table holds.
struct TableCell {
  enum class Kind { missing, real, complex, text };

  /// How it is written. Any form but the plain one is text in a column of text.
  enum class Form {
    plain,
    styled,  ///< a number such as $5 or (4)
    mark,    ///< a hole such as .. or #DIV/0!
    limit,   ///< a hole such as <0.01, whose bound is the value
  };

  Kind kind = Kind::missing;
  Form form = Form::plain;
  Complex value;

  TableCell(Field field, const Dialect& dialect);

  bool is_missing() const { return kind == Kind::missing; }
  bool is_text() const { return kind == Kind::text; }
  bool is_number() const { return !is_missing() && !is_text(); }
  bool could_be_text() const { return is_text() || form != Form::plain; }

 private:
  void read_unusual(std::string_view text, char decimal);
};

/// A number with the given decimal mark, whose digits may be grouped in threes.
std::optional<Complex> parse_spelled(std::string_view text, char decimal);

/// A field that must be a finite number or missing. `advice` ends the message about text.
TableCell numeric_cell(const Records& records, Index record, const Fields& fields, Index field,
                       std::string_view advice);

/// The text of a field in a column of text, or nothing at a hole. There "None" is a value.
inline std::optional<std::string> text_in(Field field, const Dialect& dialect) {
  std::string text(trim(field.text()));
  const TableCell cell(field, dialect);
  const bool is_hole = cell.form == TableCell::Form::mark
                           ? text.starts_with('#')
                           : cell.is_missing() && !cell.could_be_text();
  if (is_hole && lower_case(text) != "none") return std::nullopt;
  return composed(std::move(text));
}

std::string in_quotes(std::string_view text);

/// Text as one CSV field: quoted where needed, and never a spreadsheet's formula.
std::string csv_text(const std::string& text);

}  // namespace irls::files
