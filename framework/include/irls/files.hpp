// Reading and writing matrices. A file's extension picks its format. Every function throws Error,
// naming the file, the line and the cause, and a failed write leaves the old file as it was.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "irls/data.hpp"

namespace irls {

/// Settings that a reader otherwise detects.
struct ReadOptions {
  std::optional<bool> header;     ///< The first line of a table names its columns.
  std::optional<bool> row_names;  ///< The first column of a table names its rows.
};

/// What a writer needs to give a file back in the form it came in.
struct Layout;

/// What a file's matrix is, as far as the file shows.
enum class DataKind {
  matrix,   ///< bare numbers
  table,    ///< named columns, each perhaps in its own unit
  image,    ///< pixels; the channels of a colour image stand side by side
  ratings,  ///< a list of row id, column id and value
};

/// A matrix with holes, as read from a file.
struct MatrixFile {
  std::shared_ptr<const Observations> observed;
  std::vector<std::string> row_names;     ///< One per row, or none.
  std::vector<std::string> column_names;  ///< One per column, or none.
  std::vector<std::string> warnings;
  std::shared_ptr<const Layout> layout;
  DataKind kind = DataKind::matrix;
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
};

IRLS_API MatrixFile read_matrix(const std::filesystem::path& path, const ReadOptions& options = {});

/// Reads a finite array with no holes.
IRLS_API Array read_array(const std::filesystem::path& path);

IRLS_API void write_matrix(const std::filesystem::path& path, const MatrixSource& matrix,
                           const WriteOptions& options = {});

IRLS_API void write_text(const std::filesystem::path& path, std::string_view text);

/// Throws unless a file can be created at `path`. Call it before a long computation.
IRLS_API void require_writable(const std::filesystem::path& path);

/// As require_writable, and the extension must name a format that write_matrix knows.
IRLS_API void require_matrix_output(const std::filesystem::path& path);

}  // namespace irls
