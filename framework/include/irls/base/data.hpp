// Numbers as they arrive from a file or a caller, before the problem's scalar type is known.
#pragma once

#include <cstdint>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

/// A run of real or complex numbers. `imag` is empty for real ones.
struct Numbers {
  std::vector<double> real;
  std::vector<double> imag;

  Index size() const { return std::ssize(real); }
  bool is_complex() const { return !imag.empty(); }

  /// Number k as S. A real S drops the imaginary part.
  template <Scalar S>
  S at(Index k) const {
    if constexpr (irls::is_complex<S>) {
      return {real[k], imag.empty() ? 0.0 : imag[k]};
    } else {
      return real[k];
    }
  }
};

/// A dense array of any dimension, last index fastest.
struct Array {
  std::vector<Index> shape;
  Numbers values;
};

/// Positions in a matrix, counted from 0.
struct Cells {
  std::vector<std::int32_t> row;
  std::vector<std::int32_t> col;

  Index size() const { return std::ssize(row); }
};

/// The known entries of a matrix, in any order: finite, inside the shape, no cell twice.
struct Observations {
  Shape shape;
  Cells cells;
  Numbers values;
};

}  // namespace irls
