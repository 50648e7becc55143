// How delimited text is spelled.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "irls/io/files.hpp"

namespace irls::files {

struct WorkbookSource;

struct Dialect {
  std::string delimiter = ",";       ///< A space stands for any run of blanks.
  char decimal = '\0';               ///< Until it is known, a number may have either mark.
  std::vector<std::string> missing;  ///< Words besides the usual ones, in lower case.
  char usual_delimiter = ',';  ///< What the extension suggests; a space if it suggests nothing.
  bool declared = false;       ///< The text starts with a "sep=" line.
  bool marked = false;         ///< Its program needs a byte-order mark to recognise UTF-8.
  bool backslashes = false;    ///< A quote in a quoted field is written \", as R may write it.
  /// If the text stands for a sheet, the row and the column of its first field, counted from 0,
  /// and the file that the sheet is in.
  std::optional<Shape> origin;
  std::shared_ptr<const WorkbookSource> workbook;

  bool is_spaced() const { return delimiter == " "; }
};

/// `dialect` with what the options give or the first lines show. `start` moves past a "sep=" line.
Dialect detect_dialect(const std::string& text, std::size_t& start, Dialect dialect,
                       const ReadOptions& options);

/// The offset of the header or the data, below any title lines that begin at `start`.
std::size_t skip_titles(const std::string& text, std::size_t start, const Dialect& dialect,
                        std::vector<std::string>& warnings);

/// Such as "C5", for a row and a column that are counted from 0.
std::string cell_name(Index row, Index col);

/// The items of a flag such as "a, b,c".
std::vector<std::string> split_list(std::string_view list);

}  // namespace irls::files
