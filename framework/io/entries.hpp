// Building Numbers and Observations, whatever the format they come from.
#pragma once

#include <cmath>
#include <optional>
#include <string>

#include "irls/base/matrix_file.hpp"

namespace irls::files {

inline bool is_finite(Complex z) { return std::isfinite(z.real()) && std::isfinite(z.imag()); }
inline bool is_infinite(Complex z) { return std::isinf(z.real()) || std::isinf(z.imag()); }

/// The position of the first number that is NaN or infinite.
std::optional<Index> first_non_finite(const Numbers& numbers);

/// Real numbers drop the imaginary part.
inline void assign(Numbers& numbers, Index k, Complex value) {
  numbers.real[k] = value.real();
  if (numbers.is_complex()) numbers.imag[k] = value.imag();
}

Numbers zeros(Index count, bool complex);

/// Orders cells row by row.
inline std::uint64_t cell_key(const Cells& cells, Index k) {
  return static_cast<std::uint64_t>(cells.row[k]) << 32 | static_cast<std::uint32_t>(cells.col[k]);
}

/// Throws unless the matrix has cells and Cells can hold their positions.
Shape checked_shape(Index rows, Index cols);

/// Makes room for `count` entries.
void reserve(Observations& entries, Index count, bool complex);

/// The first `complex` value makes all the entries complex.
inline void add_entry(Observations& entries, Index row, Index col, Complex value, bool complex) {
  Numbers& values = entries.values;
  if (complex || values.is_complex()) {
    values.imag.resize(values.real.size());
    values.imag.push_back(value.imag());
  }
  values.real.push_back(value.real());
  entries.cells.row.push_back(static_cast<std::int32_t>(row));
  entries.cells.col.push_back(static_cast<std::int32_t>(col));
}

/// The cells that were given more than once with different values.
struct Conflicts {
  Index count = 0;
  std::string example;  ///< "row 2, column 3"
  Index repeats = 0;    ///< The entries that were merged away, whether they differed or not.

  std::string warning() const;
};

/// Leaves one entry for each cell, in its first position and with the mean of its values.
Conflicts merge_repeats(Observations& entries);

/// The entries of a vector (as one column) or any other array, but for its NaNs.
Observations to_observations(const Array& array);

/// The same for the entries other than zeros, of an array with no holes.
Observations nonzero_entries(Array array);

/// Throws unless every value is finite.
Array without_holes(Array array);

std::vector<std::int32_t> columns_without_entries(const Observations& entries);

void remove_entries(Observations& entries, const std::vector<bool>& marked);

/// The matrix with zeros in the cells that have no entry.
Array to_array(const Observations& entries);

}  // namespace irls::files
