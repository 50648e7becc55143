#include "io/array/stored_array.hpp"

#include <algorithm>
#include <cstring>

#include "base/memory.hpp"
#include "io/dense_output.hpp"
#include "io/entries.hpp"
#include "io/layout.hpp"
#include "io/numpy/npy_header.hpp"

namespace irls::files {
namespace {

/// Rows [first, first + count) of an array in Fortran order, in C order.
template <Index size>
std::string gather_rows(std::string_view all, const std::vector<Index>& lengths, Index first,
                        Index count) {
  const Index cols = std::ssize(all) / size / lengths.front();
  std::string rows(count * cols * size, '\0');
  std::vector<Index> strides{1};
  for (const Index length : lengths) strides.push_back(strides.back() * length);
  std::vector<Index> position(lengths.size());
  for (Index col = 0, place = first; col < cols; ++col) {
    for (Index row = 0; row < count; ++row)
      std::memcpy(&rows[(row * cols + col) * size], &all[(place + row) * size], size);
    for (Index axis = std::ssize(lengths) - 1; axis > 0; --axis) {
      place += strides[axis];
      if (++position[axis] < lengths[axis]) break;
      position[axis] = 0;
      place -= strides[axis + 1];
    }
  }
  return rows;
}

/// Gives the rows of an array that has cells.
class RowDecoder {
 public:
  explicit RowDecoder(const StoredArray& array)
      : array_(array), size_(array.origin.coding.type.size) {
    if (array.fortran_order)
      all_ = array.samples.view(array.start, array.axes.size() * size_, scratch_);
  }

  Numbers rows(Index first, Index count) {
    const Coding& coding = array_.origin.coding;
    if (array_.fortran_order) return decode_samples(gathered(first, count), coding);
    const Index row = array_.axes.matrix().cols * size_;
    return decode_samples(array_.samples.view(array_.start + first * row, count * row, scratch_),
                          coding);
  }

 private:
  std::string gathered(Index first, Index count) const {
    const std::vector<Index>& lengths = array_.axes.lengths;
    if (size_ == 1) return gather_rows<1>(all_, lengths, first, count);
    if (size_ == 2) return gather_rows<2>(all_, lengths, first, count);
    if (size_ == 4) return gather_rows<4>(all_, lengths, first, count);
    if (size_ == 8) return gather_rows<8>(all_, lengths, first, count);
    return gather_rows<16>(all_, lengths, first, count);
  }

  const StoredArray& array_;
  Index size_;
  std::string scratch_;
  std::string_view all_;
};

/// Of the k-th cell in C order.
std::string name_of_cell(Index k, const Axes& axes) {
  const Index cols = axes.matrix().cols;
  if (axes.count() < 3) return fmt::format("row {}, column {}", k / cols + 1, k % cols + 1);
  std::vector<Index> index = axes.lengths;
  for (Index axis = axes.count() - 1; axis >= 0; --axis) {
    index[axis] = k % axes.lengths[axis];
    k /= axes.lengths[axis];
  }
  return "index " + npy::shape_text(index);
}

}  // namespace

Shape StoredArray::shape() const {
  if (axes.empty()) throw Error("the array has 0 dimensions, but needs at least 1");
  if (axes.count() > 2 && std::ranges::min(axes.lengths) == 0)
    throw Error("the array of {} is empty", axes.text());
  return checked_shape(axes.lengths.front(),
                       Axes{{axes.lengths.begin() + 1, axes.lengths.end()}}.size());
}

void StoredArray::for_each_block(const Visitor& visit) const {
  const Shape size = shape();
  const Index step = rows_per_block(size);
  RowDecoder decoder(*this);
  for (Index first = 0; first < size.rows; first += step) {
    const Index count = std::min(step, size.rows - first);
    Numbers block = decoder.rows(first, count);
    for (Index k = 0; k < block.size(); ++k) {
      const auto value = block.at<Complex>(k);
      if (is_infinite(value))
        throw Error("{}: the value is infinite", name_of_cell(first * size.cols + k, axes));
      if (std::isnan(value.imag())) block.real[k] = value.imag();
    }
    visit(first, count, block);
  }
}

Array StoredArray::whole() const {
  if (axes.empty()) {
    std::string scratch;
    return {{},
            decode_samples(samples.view(start, origin.coding.type.size, scratch), origin.coding)};
  }
  if (std::ranges::min(axes.lengths) == 0) return {axes.lengths};
  const Shape size = axes.matrix();
  Array array{axes.lengths, zeros(size.size(), origin.coding.type.is_complex())};
  RowDecoder decoder(*this);
  const Index step = rows_per_block(size);
  for (Index first = 0; first < size.rows; first += step) {
    const Numbers block = decoder.rows(first, std::min(step, size.rows - first));
    std::ranges::copy(block.real, array.values.real.begin() + first * size.cols);
    if (block.is_complex())
      std::ranges::copy(block.imag, array.values.imag.begin() + first * size.cols);
  }
  return array;
}

MatrixFile StoredArray::description() const {
  MatrixFile file{.warnings = warnings, .is_part = is_part};
  file.layout = std::make_shared<Layout>(Layout{.origin = std::make_shared<Origin>(origin)});
  if (axes.count() < 3) return file;
  file.kind = DataKind::array;
  file.axes = axes;
  return file;
}

MatrixFile StoredArray::with_entries() const {
  Observations entries{shape()};
  const bool complex = origin.coding.type.is_complex();
  Index known = 0;
  for_each_block([&](Index, Index, const Numbers& block) {
    known += std::ranges::count_if(block.real, [](double value) { return !std::isnan(value); });
  });
  reserve(entries, known, complex);
  const Index cols = entries.shape.cols;
  for_each_block([&](Index first, Index count, const Numbers& block) {
    for (Index row = 0; row < count; ++row) {
      for (Index col = 0; col < cols; ++col) {
        const auto value = block.at<Complex>(row * cols + col);
        if (!std::isnan(value.real())) add_entry(entries, first + row, col, value, complex);
      }
    }
  });
  MatrixFile file = description();
  file.observed = std::make_shared<Observations>(std::move(entries));
  return file;
}

void require_room_for_array(const std::vector<Index>& lengths, Index bytes_per_sample) {
  constexpr Index bytes_per_entry = 16;
  auto bytes = static_cast<double>(bytes_per_sample + bytes_per_entry);
  for (const Index length : lengths) bytes *= std::max(static_cast<double>(length), 1.0);
  if (bytes > memory_limit()) {
    throw Error("the array of {} needs at least {} of memory, and there is {}",
                Axes{lengths}.text(), format_bytes(bytes), format_bytes(memory_limit()));
  }
}

std::vector<Index> squeezed(std::vector<Index> lengths) {
  std::erase(lengths, 1);
  return lengths;
}

}  // namespace irls::files
