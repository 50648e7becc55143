#include "files/entries.hpp"
#include "files/format.hpp"
#include "files/npy.hpp"
#include "files/npy_header.hpp"
#include "irls/error.hpp"

namespace irls::files {
namespace {

/// The NumPy index of an array's k-th item.
std::vector<Index> unravel(Index k, std::vector<Index> shape) {
  for (auto axis = shape.rbegin(); axis != shape.rend(); ++axis) {
    const Index extent = *axis;
    *axis = k % extent;
    k /= extent;
  }
  return shape;
}

class NpyFormat final : public Format {
 public:
  MatrixFile read_matrix(std::string bytes, const ReadOptions&) const override {
    const Array array = npy::decode_numbers(std::exchange(bytes, {}));
    return {std::make_shared<Observations>(to_observations(array))};
  }

  Array read_array(std::string bytes) const override {
    Array array = npy::decode_numbers(bytes);
    if (const auto k = first_non_finite(array.values)) {
      throw Error("the value at index {} is {}", npy::shape_text(unravel(*k, array.shape)),
                  is_infinite(array.values.at<Complex>(*k))
                      ? "infinite"
                      : "NaN, but this array must have no holes");
    }
    return array;
  }

  Query read_query(std::string, const StoredModel&) const override {
    throw Error("a query must be a Matrix Market coordinate file or a CSV or TSV list of cells");
  }

  int bytes_per_number() const override { return sizeof(double); }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    std::vector<Index> shape{matrix.shape().rows, matrix.shape().cols};
    if (shape.back() == 1) shape.pop_back();  // as a one-dimensional array is read as a column
    file.write(npy::number_header(shape, matrix.is_complex()));
    matrix.for_each_block(
        [&](Index, Index, const Numbers& block) { file.write(npy::number_data(block)); });
  }

  void write_predictions(OutputFile& file, const Query&, const Numbers& values) const override {
    file.write(npy::encode({values.size()}, values));
  }
};

}  // namespace

const Format& npy_format() {
  static const NpyFormat format;
  return format;
}

}  // namespace irls::files
