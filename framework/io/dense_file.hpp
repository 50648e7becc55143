// Reading a large array without a list of its entries.
#pragma once

#include <optional>

#include "irls/io/files.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

struct DenseFile {
  /// As read_matrix() gives it, but with no `observed`. So as the source of an output it puts no
  /// value back, and `keep_observed` says that the matrix still has them.
  MatrixFile file;
  /// The matrix that holds the array, with NaN in its holes.
  RealMatrix values;
};

/// Nothing unless the path names a binary file of a dense real array. Throws as read_matrix() does.
IRLS_API std::optional<DenseFile> read_dense(const std::filesystem::path& path,
                                             const ReadOptions& options = {});

}  // namespace irls
