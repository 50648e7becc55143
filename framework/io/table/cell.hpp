#pragma once

#include "io/table/records.hpp"
#include "io/text/text.hpp"
#include "irls/base/error.hpp"

namespace irls::files {

/// What a field of a table holds.
struct TableCell {
  enum class Kind { missing, real, complex, text };

  Kind kind = Kind::missing;
  Complex value;

  TableCell(Field field, const Dialect& dialect);

  bool is_missing() const { return kind == Kind::missing; }
  bool is_text() const { return kind == Kind::text; }
  bool is_number() const { return !is_missing() && !is_text(); }
};

/// A number with the given decimal mark, whose digits may be grouped in threes.
std::optional<Complex> parse_spelled(std::string_view text, char decimal);

/// A field that must be a finite number or missing. `advice` ends the message about text.
TableCell numeric_cell(const Records& records, Index record, const Fields& fields, Index field,
                       std::string_view advice);

/// The text of a field in a column of text, or nothing at a hole. There "None" is a value.
inline std::optional<std::string> text_in(Field field, const Dialect& dialect) {
  std::string text(trim(field.text()));
  if (TableCell(field, dialect).is_missing() && lower_case(text) != "none") return std::nullopt;
  return text;
}

/// Whether a spreadsheet would run this text.
bool is_formula(std::string_view text);

std::string in_quotes(std::string_view text);

/// Text as one CSV field: quoted where needed, and never a spreadsheet's formula.
std::string csv_text(const std::string& text);

}  // namespace irls::files
