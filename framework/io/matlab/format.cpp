#include <limits>

#include "base/memory.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/matlab/mat_file.hpp"
#include "io/text/input.hpp"

namespace irls::files {
namespace {

/// Octave's `save` writes text under the same extension. A plain matrix in it reads as a table.
bool is_text(std::string_view bytes) {
  if (bytes.empty() || bytes.substr(0, 128).find('\0') != std::string_view::npos) return false;
  if (!bytes.starts_with('#')) return !bytes.starts_with("MATLAB");
  const bool matrix = bytes.find("# type: matrix\n# rows:") != std::string_view::npos;
  if (!matrix || bytes.find("# name:") != bytes.rfind("# name:")) {
    throw Error("Octave's text format is read only for one real matrix; use save -v7");
  }
  return true;
}

Observations without_nans(Observations entries) {
  std::vector<bool> holes(entries.cells.size());
  for (Index k = 0; k < entries.cells.size(); ++k) {
    const auto value = entries.values.at<Complex>(k);
    if (is_infinite(value)) {
      throw Error("row {}, column {}: the value is infinite", entries.cells.row[k] + 1,
                  entries.cells.col[k] + 1);
    }
    holes[k] = !is_finite(value);
  }
  remove_entries(entries, holes);
  return entries;
}

Numbers in_fortran_order(const DenseOutput& matrix) {
  const Shape shape = matrix.shape();
  const std::vector<Index> lengths = matrix.axes().lengths;
  std::vector<std::int32_t> places{0};
  for (std::size_t axis = 1; axis < lengths.size(); ++axis) {
    const std::vector<std::int32_t> before = std::exchange(places, {});
    for (const Index place : before) {
      for (Index k = 0; k < lengths[axis]; ++k) places.push_back(place + k * std::ssize(before));
    }
  }
  Numbers values = zeros(shape.size(), matrix.is_complex());
  matrix.for_each_block([&](Index first, Index count, const Numbers& block) {
    for (Index col = 0; col < shape.cols; ++col) {
      for (Index row = 0; row < count; ++row) {
        assign(values, places[col] * shape.rows + first + row,
               block.at<Complex>(row * shape.cols + col));
      }
    }
  });
  return values;
}

class MatFormat final : public Format {
 public:
  MatrixFile read_matrix(std::string bytes, const ReadOptions& options) const override {
    if (is_text(bytes)) {
      ReadOptions as_table = options;
      as_table.header = false;
      as_table.format = "table";
      return txt_format().read_matrix(std::move(bytes), as_table);
    }
    MatrixFile file;
    mat::Variable variable = mat::decode(bytes, options.variable, &file.is_part);
    std::string().swap(bytes);
    if (auto* dense = std::get_if<StoredArray>(&variable)) {
      dense->is_part = file.is_part;
      return dense->with_entries();
    }
    file.observed =
        std::make_shared<Observations>(without_nans(std::get<Observations>(std::move(variable))));
    return file;
  }

  std::optional<StoredArray> open_array(const std::filesystem::path& path,
                                        const ReadOptions& options) const override {
    if (std::error_code ignored; !is_regular_file(path, ignored)) return std::nullopt;
    const std::string bytes = load_bytes(path);
    if (is_text(bytes)) return std::nullopt;
    bool is_part = false;
    mat::Variable variable = mat::decode(bytes, options.variable, &is_part);
    auto* dense = std::get_if<StoredArray>(&variable);
    if (dense == nullptr) return std::nullopt;
    dense->is_part = is_part;
    return std::move(*dense);
  }

  Array read_array(std::string bytes) const override {
    if (is_text(bytes)) return txt_format().read_array(std::move(bytes));
    const mat::Variable variable = mat::decode(bytes, {});
    const auto* dense = std::get_if<StoredArray>(&variable);
    return without_holes(dense != nullptr ? dense->whole()
                                          : to_array(std::get<Observations>(variable)));
  }

  Observations read_sparse(std::string bytes) const override {
    if (is_text(bytes)) return txt_format().read_sparse(std::move(bytes));
    mat::Variable variable = mat::decode(bytes, {});
    if (const auto* dense = std::get_if<StoredArray>(&variable))
      return nonzero_entries(dense->whole());
    return std::get<Observations>(std::move(variable));
  }

  int bytes_per_number() const override { return sizeof(double); }

  void require_holds(Shape shape, bool complex, const WriteOptions&) const override {
    const Index cell_bytes = complex ? 16 : 8;
    if (shape.size() > std::numeric_limits<std::int32_t>::max() / cell_bytes)
      throw Error("a .mat file of version 5 holds at most 2 GB; write .npy instead");
    require_memory(shape, 2 * cell_bytes);
  }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    require_holds(matrix.shape(), matrix.is_complex(), matrix.options());
    file.write_by_name([&](const char* path) {
      mat::write(path, matrix.axes().lengths, in_fortran_order(matrix));
    });
  }

  void write_predictions(OutputFile& file, const Query&, const Numbers& values,
                         bool) const override {
    file.write_by_name([&](const char* path) { mat::write(path, {values.size()}, values); });
  }
};

}  // namespace

const Format& mat_format() {
  static const MatFormat format;
  return format;
}

}  // namespace irls::files
