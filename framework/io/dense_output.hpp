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
  bool is_complex() const;
  const WriteOptions& options() const { return options_; }

  /// Evaluates the matrix from top to bottom, a few rows at a time.
  void for_each_block(const Visitor& visit) const;

  /// Which cells of a block hold observed values that were put back.
  std::vector<bool> kept_cells(Index first, Index count) const;

  /// Columns [left, left + width), one after another.
  Numbers columns(Index left, Index width) const;

 private:
  Index place_in_block(Index entry, Index first) const;

  const MatrixSource& matrix_;
  WriteOptions options_;
  std::vector<std::int32_t> empty_;
  Index block_rows_;
  const Observations* kept_ = nullptr;
  std::vector<std::vector<Index>> kept_by_block_;
};

/// The columns that stay empty in the output because the source has no value in them.
std::vector<std::int32_t> empty_columns(const WriteOptions& options);

}  // namespace irls::files
