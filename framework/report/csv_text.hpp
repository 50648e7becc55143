#pragma once

#include <string>

namespace irls {

/// Text as one CSV field: quoted where needed, and never a spreadsheet's formula.
inline std::string csv_text(const std::string& text) {
  std::string field = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field.find_first_of(",\"\r\n") == std::string::npos ? field : '"' + field + '"';
}

}  // namespace irls
