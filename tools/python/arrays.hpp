// Results for NumPy. Each is written once, into memory that the array then keeps.
#pragma once

#include <cstring>

#include "irls/base/axes.hpp"
#include "irls/io/files.hpp"
#include "numbers.hpp"

namespace irls::python {

/// Its shape, whether it is complex, and a bytearray in NumPy's layout.
class ArrayBuilder {
 public:
  ArrayBuilder(std::vector<Index> shape, bool complex)
      : shape_(std::move(shape)),
        width_(complex ? 2 : 1),
        memory_(PyByteArray_FromStringAndSize(nullptr, bytes_for(shape_, width_))),
        next_(PyByteArray_AsString(memory_.get())) {}

  void append(const Numbers& values) {
    for (Index k = 0; k < values.size(); ++k) {
      put(values.real[k]);
      if (width_ == 2) put(values.is_complex() ? values.imag[k] : 0);
    }
  }

  Object object() const { return pack(shape_, width_ == 2, memory_); }

 private:
  void put(double value) {
    std::memcpy(next_, &value, sizeof(value));
    next_ += sizeof(value);
  }

  static Index bytes_for(const std::vector<Index>& shape, Index width) {
    double bytes = width * sizeof(double);
    for (const Index length : shape) bytes *= length;
    if (bytes > 0x1p52) throw std::bad_alloc();
    return static_cast<Index>(bytes);
  }

  std::vector<Index> shape_;
  Index width_;
  Object memory_;
  char* next_;
};

/// The axes if the matrix holds an array with three or more, and else its own two.
inline std::vector<Index> lengths_of(Shape shape, const Axes& axes) {
  if (axes.count() > 2 && axes.matrix() == shape) return axes.lengths;
  return {shape.rows, shape.cols};
}

inline Object array_object(const Array& array) {
  ArrayBuilder builder(array.shape, array.values.is_complex());
  builder.append(array.values);
  return builder.object();
}

inline Object array_object(const MatrixSource& matrix, const Axes& axes) {
  constexpr Index block_cells = 1 << 22;
  const auto [rows, cols] = matrix.shape();
  const Index block_rows = std::max<Index>(1, block_cells / std::max<Index>(cols, 1));
  ArrayBuilder builder(lengths_of(matrix.shape(), axes), matrix.is_complex());
  for (Index first = 0; first < rows; first += block_rows)
    builder.append(matrix.rows(first, std::min(block_rows, rows - first)));
  return builder.object();
}

}  // namespace irls::python
