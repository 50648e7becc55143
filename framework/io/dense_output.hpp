#pragma once

#include <functional>
#include <vector>

#include "irls/io/files.hpp"

namespace irls::files {

/// A matrix as every format writes it: finite, and with the observed values put back on request.
class DenseOutput {
 public:
  /// Receives rows [first, first + count), one after another.
  using Visitor = std::function<void(Index first, Index count, const Numbers& values)>;

  /// The columns in `empty` are NaN, but for their observed cells.
  DenseOutput(const MatrixSource& matrix, const WriteOptions& options,
              std::vector<std::int32_t> empty);

  Shape shape() const { return matrix_.shape(); }
  /// As output_axes() gives them.
  Axes axes() const;
  bool is_complex() const;
  const WriteOptions& options() const { return options_; }

  /// Evaluates the matrix from top to bottom, a few rows at a time.
  void for_each_block(const Visitor& visit) const;

  /// Which cells of a block hold observed values that were put back.
  std::vector<bool> kept_cells(Index first, Index count) const;

  /// Columns [left, left + width), one after another.
  Numbers columns(Index left, Index width) const;

 private:
  void index_kept_entries();
  template <class Visit>
  void for_each_kept(Index first, const Visit& visit) const;

  const MatrixSource& matrix_;
  WriteOptions options_;
  std::vector<std::int32_t> empty_;
  Index block_rows_;
  const Observations* kept_ = nullptr;
  /// Where each block's entries start among those sorted by block.
  std::vector<Index> kept_starts_;
  /// The entries sorted by block. Empty if they already are, as those of a dense file.
  std::vector<Index> kept_order_;
};

/// How many rows to handle at a time.
Index rows_per_block(Shape shape);

/// Those that the options state, or else the source's, or else the matrix's own. One column is a
/// vector, since a vector is read as one.
Axes output_axes(Shape shape, const WriteOptions& options);

/// The columns that stay empty in the output because the source has no value in them.
std::vector<std::int32_t> empty_columns(const WriteOptions& options);

}  // namespace irls::files
