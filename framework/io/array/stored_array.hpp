#pragma once

#include <functional>
#include <string>
#include <vector>

#include "io/array/coding.hpp"
#include "io/bytes.hpp"
#include "irls/base/matrix_file.hpp"

namespace irls::files {

/// What a writer needs to know of the binary file that an array came from.
struct Origin {
  enum class Container { other, tiff, hdf5 };

  Coding coding;
  /// Its name in a file that names its arrays.
  std::string variable;
  Container container = Container::other;
  /// The whole of a TIFF or HDF5 file, of which the output is a copy.
  Bytes file;
};

/// A dense array in its file's own type. It becomes numbers a few rows at a time.
struct StoredArray {
  /// Receives rows [first, first + count) of the matrix that holds the array, with NaN for holes.
  using Visitor = std::function<void(Index first, Index count, Numbers& values)>;

  /// For any number of axes.
  Axes axes;
  Origin origin;
  Bytes samples;
  /// The offset of the first sample.
  Index start = 0;
  bool fortran_order = false;
  bool is_part = false;
  std::vector<std::string> warnings;

  /// Of the matrix that holds it. Throws Error if none can.
  Shape shape() const;
  /// Throws Error at an infinite value.
  void for_each_block(const Visitor& visit) const;
  /// NaN and infinity are left in place.
  Array whole() const;
  /// All but the entries.
  MatrixFile description() const;
  MatrixFile with_entries() const;
};

/// Throws Error unless an array that a file declares is small enough to be read and fitted.
void require_room_for_array(const std::vector<Index>& lengths, Index bytes_per_sample);

/// The lengths other than 1.
std::vector<Index> squeezed(std::vector<Index> lengths);

}  // namespace irls::files
