#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "irls/base/core.hpp"

namespace irls::files::npy {

/// The header of an encoded array, checked against the data that follows it.
struct Contents {
  char kind = 0;  ///< b, i, u, f, c or U
  Index item_size = 0;
  bool big_endian = false;
  bool fortran_order = false;
  std::vector<Index> shape;
  Index count = 0;
  /// The offset of the data.
  Index start = 0;
};

/// That of any array without named fields is shorter.
inline constexpr Index longest_header = 1 << 17;

/// `head` is the start of an encoded array of `size` bytes.
Contents parse_header(std::string_view head, Index size);

/// False for text, dates, objects and named fields.
bool holds_numbers(std::string_view head);

/// The header for an array in C order. `type` is a NumPy type code such as "<f8".
std::string make_header(std::string_view type, const std::vector<Index>& shape);

/// A shape as Python writes it: (), (3,) or (3, 4).
std::string shape_text(const std::vector<Index>& shape);

}  // namespace irls::files::npy
