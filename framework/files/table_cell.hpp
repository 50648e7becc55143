#pragma once

#include "files/records.hpp"
#include "files/text.hpp"

namespace irls::files {

/// What a field of a table holds.
struct TableCell {
  enum class Kind { missing, real, complex, text };

  Kind kind = Kind::missing;
  Complex value;

  explicit TableCell(Field field) {
    const std::string_view text = trim(field.content());
    if (text.empty() || (text.size() == 2 && lower_case(text) == "na")) return;
    const auto number = parse_complex(text);
    if (!number) {
      kind = Kind::text;
    } else if (!std::isnan(number->real()) && !std::isnan(number->imag())) {
      value = *number;
      kind = text.find_last_of("ij)") == text.size() - 1 ? Kind::complex : Kind::real;
    }
  }

  bool is_missing() const { return kind == Kind::missing; }
  bool is_text() const { return kind == Kind::text; }
  bool is_number() const { return !is_missing() && !is_text(); }
};

}  // namespace irls::files
