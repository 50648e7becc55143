// A file format is one implementation of Format and one line of the table in formats.cpp.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "io/dense_output.hpp"
#include "io/output_file.hpp"
#include "irls/io/files.hpp"

namespace irls::files {

/// In a query's cells, an id that the model lacks.
inline constexpr std::int32_t unknown_id = -1;

struct StoredArray;
struct Table;

/// What a reader needs to know of the fitted matrix that a query is about.
struct QueryTarget {
  Shape shape;
  const std::vector<std::string>& row_names;
  const std::vector<std::string>& column_names;
  /// It has an answer for an id that it has not seen.
  bool takes_unknown_ids = false;
  bool fills_new_rows = false;
};

/// The cells to predict, in the order that a file lists them, or else new rows to fill.
struct Query {
  Shape shape;
  Cells cells;
  std::vector<std::string> warnings;
  std::shared_ptr<const Table> list;
  std::optional<MatrixFile> rows;
  /// Named columns that a table gets after its predictions.
  std::vector<std::pair<std::string, Numbers>> more;
};

/// Readers are given the whole file. Errors and warnings leave the file's name to the caller.
class Format {
 public:
  virtual ~Format() = default;

  virtual MatrixFile read_matrix(std::string bytes, const ReadOptions& options) const = 0;
  /// The same without holding the whole file, or nothing if this file needs read_matrix().
  virtual std::optional<MatrixFile> stream_matrix(const std::filesystem::path& /*path*/,
                                                  const ReadOptions& /*options*/) const {
    return std::nullopt;
  }
  /// Nothing unless the file holds a dense binary array.
  virtual std::optional<StoredArray> open_array(const std::filesystem::path& path,
                                                const ReadOptions& options) const;
  virtual Array read_array(std::string bytes) const = 0;
  /// Unless a format can list cells, these are the entries of read_array().
  virtual Observations read_sparse(std::string bytes) const;
  /// Unless a format can list cells, a query holds new rows.
  virtual Query read_query(std::string bytes, const QueryTarget& target,
                           const ReadOptions& options) const;

  /// The usual size of one real number in the file.
  virtual int bytes_per_number() const = 0;
  /// Throws Error if it cannot hold such a matrix. By default it holds no array with more axes.
  virtual void require_holds(Shape shape, bool complex, const WriteOptions& options) const;
  virtual void write_matrix(OutputFile& file, const DenseOutput& matrix) const = 0;
  virtual void write_predictions(OutputFile& file, const Query& query, const Numbers& values,
                                 bool raw_text) const;
};

const Format& csv_format();
const Format& tsv_format();
const Format& txt_format();
/// For standard input and output: it finds any delimiter, and keeps it.
const Format& stream_table_format();
const Format& workbook_format();
const Format& macro_workbook_format();
const Format& matrix_market_format();
const Format& npy_format();
const Format& npz_format();
const Format& mat_format();
const Format& tiff_format();
const Format& hdf5_format();
const Format& png_format();
const Format& jpeg_format();

/// The format that the path's extension names, before any .gz.
const Format& format_of(const std::filesystem::path& path);

/// The same for a file that has been read. Standard input is known by its first bytes.
const Format& format_of(const std::filesystem::path& path, std::string_view bytes);

bool is_image_path(const std::filesystem::path& path);

/// Makes holes of the cells at which the options' mask is zero, and of those whose value they list
/// as missing.
void make_holes(MatrixFile& file, const ReadOptions& options);

/// Puts the file's name before each warning.
void name_warnings(const std::filesystem::path& path, std::vector<std::string>& warnings);

}  // namespace irls::files
