#pragma once

#include <filesystem>
#include <vector>

#include "irls/base/matrix_file.hpp"

namespace irls::files {

/// The mask of an array. It has the array's axes, or its first or its last ones, and is repeated
/// along the others. Axes of length 1 do not count, and it may lack that of the colours.
class ArrayMask {
 public:
  ArrayMask(const std::filesystem::path& path, const Axes& data);

  /// Of a cell of the matrix that holds the array.
  bool hides(Index row, Index col) const { return !known_[row * row_step_ + col_places_[col]]; }

 private:
  std::vector<bool> known_;
  Index row_step_ = 0;
  std::vector<std::int32_t> col_places_;
};

[[noreturn]] void refuse_mask_of_everything();

/// Removes the entries at which the mask is zero or missing.
void apply_mask(MatrixFile& file, const std::filesystem::path& mask);

}  // namespace irls::files
