#pragma once

#include <memory>
#include <string>
#include <vector>

#include "irls/base/data.hpp"

namespace irls {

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
  /// The planes that stand side by side: 3 for a colour image.
  Index channels = 1;
};

}  // namespace irls
