#include <limits>

#include "base/memory.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/matlab/mat_file.hpp"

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
    const Array* dense = std::get_if<Array>(&variable);
    file.observed = std::make_shared<Observations>(
        dense != nullptr ? to_observations(*dense)
                         : without_nans(std::get<Observations>(std::move(variable))));
    return file;
  }

  Array read_array(std::string bytes) const override {
    if (is_text(bytes)) return txt_format().read_array(std::move(bytes));
    mat::Variable variable = mat::decode(bytes, {});
    Array* dense = std::get_if<Array>(&variable);
    return without_holes(dense != nullptr ? std::move(*dense)
                                          : to_array(std::get<Observations>(variable)));
  }

  Observations read_sparse(std::string bytes) const override {
    if (is_text(bytes)) return txt_format().read_sparse(std::move(bytes));
    mat::Variable variable = mat::decode(bytes, {});
    if (Array* dense = std::get_if<Array>(&variable)) return nonzero_entries(std::move(*dense));
    return std::get<Observations>(std::move(variable));
  }

  int bytes_per_number() const override { return sizeof(double); }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    const Shape shape = matrix.shape();
    const Index cell_bytes = matrix.is_complex() ? 16 : 8;
    if (shape.size() > std::numeric_limits<std::int32_t>::max() / cell_bytes) {
      throw Error("a .mat file of version 5 holds at most 2 GB; write .npy instead");
    }
    require_memory(shape, 2 * cell_bytes);
    file.write(mat::encode(shape, matrix.columns(0, shape.cols)));
  }

  void write_predictions(OutputFile& file, const Query&, const Numbers& values,
                         bool) const override {
    file.write(mat::encode({values.size(), 1}, values));
  }
};

}  // namespace

const Format& mat_format() {
  static const MatFormat format;
  return format;
}

}  // namespace irls::files
