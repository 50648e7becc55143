#pragma once

#include "io/layout.hpp"
#include "irls/base/data.hpp"

namespace irls::files {

/// Takes the cells of a table line by line, for a text file or a sheet.
class CellWriter {
 public:
  virtual ~CellWriter() = default;

  /// A field of the source that stays as it is. `is_data` if it was read as a number.
  virtual void typed(Field field, bool is_data) = 0;
  /// A label, which must not read back as a number.
  virtual void name(std::string_view text) = 0;
  /// The level that fills a hole of a category.
  virtual void level(std::string_view text) = 0;
  /// `is_new` unless it was observed. NaN is an empty cell.
  virtual void number(const Numbers& values, Index k, const NumberStyle& style, bool is_new) = 0;
  virtual void end_line() = 0;
};

}  // namespace irls::files
