#pragma once

#include <functional>
#include <vector>

#include "irls/files.hpp"

namespace irls::files {

/// A matrix as every format writes it: finite, and with the observed values put back on request.
class DenseOutput {
 public:
  /// Receives rows [first, first + count), one after another.
  using Visitor = std::function<void(Index first, Index count, const Numbers& values)>;

  DenseOutput(const MatrixSource& matrix, const WriteOptions& options);

  Shape shape() const { return matrix_.shape(); }
  bool is_complex() const;
  const WriteOptions& options() const { return options_; }

  /// Evaluates the matrix from top to bottom, a few rows at a time.
  void for_each_block(const Visitor& visit) const;

 private:
  const MatrixSource& matrix_;
  WriteOptions options_;
  Index block_rows_;
  const Observations* kept_ = nullptr;
  std::vector<std::vector<Index>> kept_by_block_;
};

}  // namespace irls::files
