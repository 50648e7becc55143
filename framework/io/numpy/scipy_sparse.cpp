#include "io/numpy/scipy_sparse.hpp"

#include <utility>

#include "io/entries.hpp"
#include "io/numpy/array_reader.hpp"

namespace irls::files {
namespace {

/// The name of the layout is a string of three bytes, or of three wide characters, at the very end.
std::string layout_of(const npz::Arrays& arrays) {
  const auto found = arrays.find("format");
  if (found == arrays.end())
    throw Error("this is not a sparse matrix from scipy.sparse.save_npz: it has no array 'format'");
  std::string text = found->second.substr(found->second.rfind('\n') + 1);
  std::erase(text, '\0');
  return text;
}

void require_sound(bool sound, std::string_view array) {
  if (!sound) throw Error("the sparse matrix is damaged: '{}' does not fit the rest", array);
}

class SparseArchive {
 public:
  explicit SparseArchive(npz::Arrays arrays)
      : arrays_(std::move(arrays), "sparse matrix"), data_(without_holes(arrays_.array("data"))) {
    const std::vector<std::int32_t> shape = arrays_.integers("shape");
    if (shape.size() != 2)
      throw Error("the array has {} dimensions, but a matrix has 2", shape.size());
    entries.shape = checked_shape(shape[0], shape[1]);
    reserve(entries, data_.values.size(), data_.values.is_complex());
  }

  void take_listed() {
    const std::vector<std::int32_t> rows = arrays_.integers("row");
    const std::vector<std::int32_t> cols = arrays_.integers("col");
    require_sound(std::ssize(rows) == data_.values.size() && rows.size() == cols.size(), "row");
    for (Index k = 0; k < std::ssize(rows); ++k) add(rows[k], cols[k], k);
  }

  /// Compressed rows of blocks, or compressed columns.
  void take_compressed(bool by_rows, bool has_blocks) {
    require_sound(data_.shape.size() == (has_blocks ? 3 : 1), "data");
    const Shape block = has_blocks ? Shape{data_.shape[1], data_.shape[2]} : Shape{1, 1};
    const std::vector<std::int32_t> starts = arrays_.integers("indptr");
    const std::vector<std::int32_t> crossings = arrays_.integers("indices");
    require_sound(std::ssize(crossings) == data_.shape[0], "indices");
    require_sound(!starts.empty() && starts.front() == 0 && std::ranges::is_sorted(starts) &&
                      starts.back() <= data_.shape[0] &&
                      (std::ssize(starts) - 1) * block.rows ==
                          (by_rows ? entries.shape.rows : entries.shape.cols),
                  "indptr");
    for (Index line = 0; line + 1 < std::ssize(starts); ++line) {
      for (Index k = starts[line] * block.size(); k < starts[line + 1] * block.size(); ++k) {
        const Index along = line * block.rows + k / block.cols % block.rows;
        const Index across = crossings[k / block.size()] * block.cols + k % block.cols;
        add(by_rows ? along : across, by_rows ? across : along, k);
      }
    }
  }

  void take_diagonals() {
    const std::vector<double> offsets = arrays_.reals("offsets");
    require_sound(data_.shape.size() == 2 && data_.shape[0] == std::ssize(offsets), "offsets");
    for (Index k = 0; k < data_.values.size(); ++k) {
      const Index col = k % data_.shape[1];
      const double row = col - offsets[k / data_.shape[1]];
      if (row >= 0 && row < entries.shape.rows && col < entries.shape.cols)
        add(static_cast<Index>(row), col, k);
    }
  }

  Observations entries;

 private:
  void add(Index row, Index col, Index k) {
    if (row >= entries.shape.rows || col >= entries.shape.cols) {
      throw Error(
          "the sparse matrix is damaged: it is {} x {}, and has an entry in row {}, column {}",
          entries.shape.rows, entries.shape.cols, row + 1, col + 1);
    }
    const auto value = data_.values.at<Complex>(k);
    if (value != 0.0) add_entry(entries, row, col, value, data_.values.is_complex());
  }

  ArrayReader arrays_;
  Array data_;
};

}  // namespace

Observations read_scipy_sparse(std::string bytes) {
  npz::Arrays arrays = npz::read(std::exchange(bytes, {}));
  const std::string layout = layout_of(arrays);
  SparseArchive archive(std::move(arrays));
  if (layout == "coo") {
    archive.take_listed();
  } else if (layout == "dia") {
    archive.take_diagonals();
  } else if (layout == "csr" || layout == "csc" || layout == "bsr") {
    archive.take_compressed(layout != "csc", layout == "bsr");
  } else {
    throw Error("its 'format' is none of coo, csr, csc, bsr and dia");
  }
  return std::move(archive.entries);
}

}  // namespace irls::files
