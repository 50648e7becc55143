#include "io/entries.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <utility>

#include "base/memory.hpp"
#include "io/numpy/npy_header.hpp"
#include "irls/base/error.hpp"

namespace irls::files {
namespace {

using KeyedEntry = std::pair<std::uint64_t, Index>;

/// Whether each cell comes after the one before, by `major` and then by `minor`.
bool is_strictly_sorted(const std::vector<std::int32_t>& major,
                        const std::vector<std::int32_t>& minor) {
  for (std::size_t k = 1; k < major.size(); ++k) {
    if (std::pair(major[k], minor[k]) <= std::pair(major[k - 1], minor[k - 1])) return false;
  }
  return true;
}

/// The entries that may repeat a cell, sorted by cell. Hashing rules out about nine in ten of the
/// others, which saves sorting them all.
std::vector<KeyedEntry> possible_repeats(const Cells& cells) {
  struct Slots {
    std::uint32_t taken = 0;
    std::uint32_t shared = 0;
  };
  const int bits = std::bit_width(static_cast<std::uint64_t>(cells.size() / 4 + 1));
  std::vector<Slots> table(std::size_t{1} << bits);
  const auto slot_of = [&](Index k) {
    const std::uint64_t hash = cell_key(cells, k) * 0x9E3779B97F4A7C15 >> (64 - bits - 5);
    return std::pair(&table[hash / 32], std::uint32_t{1} << hash % 32);
  };
  for (Index k = 0; k < cells.size(); ++k) {
    const auto [slots, bit] = slot_of(k);
    slots->shared |= slots->taken & bit;
    slots->taken |= bit;
  }

  std::vector<KeyedEntry> candidates;
  for (Index k = 0; k < cells.size(); ++k) {
    const auto [slots, bit] = slot_of(k);
    if ((slots->shared & bit) != 0) candidates.emplace_back(cell_key(cells, k), k);
  }
  std::sort(candidates.begin(), candidates.end());
  return candidates;
}

template <class T>
void remove_marked(std::vector<T>& items, const std::vector<bool>& marked) {
  std::size_t kept = 0;
  for (std::size_t k = 0; k < items.size(); ++k) {
    if (!marked[k]) items[kept++] = items[k];
  }
  items.resize(kept);
}

std::string describe_cell(Index row, Index col) {
  return fmt::format("row {}, column {}", row + 1, col + 1);
}

/// The NumPy index of an array's k-th item.
std::vector<Index> unravel(Index k, std::vector<Index> shape) {
  for (auto axis = shape.rbegin(); axis != shape.rend(); ++axis) {
    const Index extent = *axis;
    *axis = k % extent;
    k /= extent;
  }
  return shape;
}

}  // namespace

std::optional<Index> first_non_finite(const Numbers& numbers) {
  for (Index k = 0; k < numbers.size(); ++k) {
    if (!is_finite(numbers.at<Complex>(k))) return k;
  }
  return std::nullopt;
}

Numbers zeros(Index count, bool complex) {
  return {std::vector<double>(count), std::vector<double>(complex ? count : 0)};
}

Shape checked_shape(Index rows, Index cols) {
  constexpr Index limit = std::numeric_limits<std::int32_t>::max();
  if (std::min(rows, cols) < 1 || std::max(rows, cols) > limit) {
    throw Error("the matrix is {} x {}, but each side must be from 1 to {}", rows, cols, limit);
  }
  return {rows, cols};
}

void reserve(Observations& entries, Index count, bool complex) {
  entries.cells.row.reserve(count);
  entries.cells.col.reserve(count);
  entries.values.real.reserve(count);
  if (complex) entries.values.imag.reserve(count);
}

std::string Conflicts::warning() const {
  return fmt::format("different values for one cell were averaged: {} ({} in all)", example, count);
}

Conflicts merge_repeats(Observations& entries) {
  Cells& cells = entries.cells;
  Numbers& values = entries.values;
  if (is_strictly_sorted(cells.row, cells.col) || is_strictly_sorted(cells.col, cells.row))
    return {};
  const std::vector<KeyedEntry> candidates = possible_repeats(cells);
  std::vector<bool> repeat(cells.size());
  Conflicts conflicts;
  for (auto first = candidates.begin(), last = first; first != candidates.end(); first = last) {
    last = std::find_if(first, candidates.end(),
                        [&](const KeyedEntry& other) { return other.first != first->first; });
    if (last - first == 1) continue;
    conflicts.repeats += last - first - 1;
    const Index kept = first->second;
    Complex mean = 0;
    bool differ = false;
    for (auto entry = first; entry != last; ++entry) {
      const auto value = values.at<Complex>(entry->second);
      mean += value / static_cast<double>(last - first);
      differ = differ || value != values.at<Complex>(kept);
      repeat[entry->second] = entry != first;
    }
    if (!differ) continue;
    assign(values, kept, mean);
    if (conflicts.count++ == 0) conflicts.example = describe_cell(cells.row[kept], cells.col[kept]);
  }
  if (conflicts.repeats > 0) remove_entries(entries, repeat);
  return conflicts;
}

Observations to_observations(const Array& array) {
  const std::size_t dimensions = array.shape.size();
  if (dimensions == 0) throw Error("the array has 0 dimensions, but needs at least 1");
  const Numbers& values = array.values;
  Observations entries{
      checked_shape(array.shape[0], Axes{{array.shape.begin() + 1, array.shape.end()}}.size())};
  const auto known = [](double value) { return !std::isnan(value); };
  reserve(entries, std::count_if(values.real.begin(), values.real.end(), known),
          values.is_complex());
  for (Index row = 0; row < entries.shape.rows; ++row) {
    for (Index col = 0; col < entries.shape.cols; ++col) {
      const auto value = values.at<Complex>(row * entries.shape.cols + col);
      if (is_infinite(value)) throw Error("{}: the value is infinite", describe_cell(row, col));
      if (is_finite(value)) add_entry(entries, row, col, value, values.is_complex());
    }
  }
  return entries;
}

Observations nonzero_entries(Array array) {
  if (array.shape.size() > 2)
    throw Error("the array has {} dimensions, but a matrix has 1 or 2", array.shape.size());
  array = without_holes(std::move(array));
  for (Index k = 0; k < array.values.size(); ++k) {
    if (array.values.at<Complex>(k) == 0.0) array.values.real[k] = NAN;
  }
  return to_observations(array);
}

Array without_holes(Array array) {
  if (const auto k = first_non_finite(array.values)) {
    throw Error("the value at index {} is {}", npy::shape_text(unravel(*k, array.shape)),
                is_infinite(array.values.at<Complex>(*k))
                    ? "infinite"
                    : "NaN, but this array must have no holes");
  }
  return array;
}

std::vector<std::int32_t> columns_without_entries(const Observations& entries) {
  std::vector<bool> seen(entries.shape.cols);
  for (const std::int32_t col : entries.cells.col) seen[col] = true;
  std::vector<std::int32_t> empty;
  for (std::int32_t col = 0; col < entries.shape.cols; ++col) {
    if (!seen[col]) empty.push_back(col);
  }
  return empty;
}

void remove_entries(Observations& entries, const std::vector<bool>& marked) {
  remove_marked(entries.cells.row, marked);
  remove_marked(entries.cells.col, marked);
  remove_marked(entries.values.real, marked);
  remove_marked(entries.values.imag, marked);
}

Array to_array(const Observations& entries) {
  const Shape shape = entries.shape;
  const bool complex = entries.values.is_complex();
  require_memory(shape, complex ? 16 : 8);
  Array array{{shape.rows, shape.cols}, zeros(shape.size(), complex)};
  for (Index k = 0; k < entries.cells.size(); ++k) {
    assign(array.values, entries.cells.row[k] * shape.cols + entries.cells.col[k],
           entries.values.at<Complex>(k));
  }
  return array;
}

}  // namespace irls::files
