// Reading and writing matrices. A file's extension picks its format, and the path "-" is standard
// input or output. Every function throws Error,
// naming the file, the line and the cause, and a failed write leaves the old file as it was.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "irls/base/data.hpp"
#include "irls/base/matrix_file.hpp"

namespace irls {

/// Settings that a reader otherwise detects.
struct ReadOptions {
  std::optional<bool> header;      ///< The first line of a table names its columns.
  std::optional<bool> row_names;   ///< The first column of a table names its rows.
  std::string format;              ///< "ratings" or "table"
  std::string delimiter;           ///< Such as ";", "::", "tab" or "space".
  std::string decimal;             ///< "." or ","
  std::string encoding;            ///< A name that iconv knows.
  std::optional<Index> skip_rows;  ///< The lines above the header or the data.
  std::string missing;             ///< More words for a missing value, between commas.
  std::string columns;             ///< "ROW,COLUMN,VALUE" of a list, by name or number from 1.
  std::string pass_through;        ///< Columns of a table that are not data, likewise.
  std::string variable;            ///< The array of a file that names them, or STRUCT.FIELD.
  std::filesystem::path mask;      ///< A matrix or an image that is zero at the holes.
  std::string sheet;               ///< The sheet of a workbook, by name or by number from 1.
  bool all_numbers = false;        ///< Totals and numeric ids and dates are data too.
  bool fill_limits = false;        ///< A cell such as <0.01 is filled, and not kept as typed.
  /// With `all_numbers`, rows that are totals still pass through.
  bool skips_totals = false;
  std::string id;        ///< The columns that name a panel's unit, between commas.
  std::string time;      ///< The column of the times.
  std::string category;  ///< Columns of numbers that are categories, between commas.
};

/// A matrix that is evaluated on demand, so that it need never be held whole.
class IRLS_API MatrixSource {
 public:
  virtual ~MatrixSource() = default;
  virtual Shape shape() const = 0;
  virtual bool is_complex() const = 0;
  /// Rows [first, first + count), one after another.
  virtual Numbers rows(Index first, Index count) const = 0;
};

struct WriteOptions {
  /// The file that the matrix was fitted to. A table keeps its header and row names.
  const MatrixFile* source = nullptr;
  /// Write the source's observed cells as they were given.
  bool keep_observed = false;
  /// Leave text that a spreadsheet would run as a formula as it is.
  bool raw_text = false;
  /// The matrix is known even in the source's columns that have no values, so write them.
  bool fill_empty_columns = false;
  /// For a table: categories whose codes stand in for the holes of the source's text.
  const std::vector<Category>* categories = nullptr;
  /// Unless it is empty, the matrix is written as an array with these axes.
  Axes axes;
  /// A value that is NaN is written as a hole, and is no error.
  bool leaves_holes = false;
};

IRLS_API MatrixFile read_matrix(const std::filesystem::path& path, const ReadOptions& options = {});

/// Reads a finite array with no holes.
IRLS_API Array read_array(const std::filesystem::path& path);

/// Reads the entries of a matrix that are not zero. A cell may repeat, and then has their sum.
IRLS_API Observations read_sparse(const std::filesystem::path& path);

IRLS_API void write_matrix(const std::filesystem::path& path, const MatrixSource& matrix,
                           const WriteOptions& options = {});

/// A text file as UTF-8 with "\n" for line ends, whatever its encoding and compression.
IRLS_API std::string read_text(const std::filesystem::path& path);

/// The bytes of a PNG file. `rgb` has three values for each pixel, row after row.
IRLS_API std::string encode_png(const std::vector<std::uint8_t>& rgb, Shape shape);

IRLS_API void write_text(const std::filesystem::path& path, std::string_view text);

/// Throws unless a file can be created at `path`. Call it before a long computation.
IRLS_API void require_writable(const std::filesystem::path& path);

/// As require_writable, and the extension must name a format that write_matrix knows.
IRLS_API void require_matrix_output(const std::filesystem::path& path);

/// As that, and the disk must have room for a matrix of this shape.
IRLS_API void require_matrix_output(const std::filesystem::path& path, Shape shape, bool complex);

/// As that, and the format must be able to hold it with these options, such as its axes.
IRLS_API void require_matrix_output(const std::filesystem::path& path, Shape shape, bool complex,
                                    const WriteOptions& options);

}  // namespace irls
