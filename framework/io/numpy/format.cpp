#include <utility>

#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/numpy/npy.hpp"

namespace irls::files {
namespace {

class NpyFormat final : public Format {
 public:
  MatrixFile read_matrix(std::string bytes, const ReadOptions&) const override {
    const Array array = npy::decode_numbers(std::exchange(bytes, {}));
    return to_matrix_file(array);
  }

  Array read_array(std::string bytes) const override {
    return without_holes(npy::decode_numbers(bytes));
  }

  int bytes_per_number() const override { return sizeof(double); }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    std::vector<Index> shape{matrix.shape().rows, matrix.shape().cols};
    if (shape.back() == 1) shape.pop_back();  // as a one-dimensional array is read as a column
    if (!matrix.options().axes.empty()) shape = matrix.options().axes.lengths;
    file.write(npy::number_header(shape, matrix.is_complex()));
    matrix.for_each_block(
        [&](Index, Index, const Numbers& block) { file.write(npy::number_data(block)); });
  }

  void write_predictions(OutputFile& file, const Query&, const Numbers& values,
                         bool) const override {
    file.write(npy::encode({values.size()}, values));
  }
};

}  // namespace

const Format& npy_format() {
  static const NpyFormat format;
  return format;
}

}  // namespace irls::files
