// What the formats of dense arrays with any number of axes share.
#pragma once

#include <string>
#include <vector>

#include "io/array/stored_array.hpp"
#include "io/format.hpp"

namespace irls::files {

class ArrayFormat : public Format {
 public:
  MatrixFile read_matrix(std::string bytes, const ReadOptions& options) const final;
  std::optional<MatrixFile> stream_matrix(const std::filesystem::path& path,
                                          const ReadOptions& options) const final;
  std::optional<StoredArray> open_array(const std::filesystem::path& path,
                                        const ReadOptions& options) const final;
  Array read_array(std::string bytes) const final;
  void require_holds(Shape /*shape*/, bool /*complex*/,
                     const WriteOptions& /*options*/) const override {}

 private:
  virtual StoredArray decode(const Bytes& file, const ReadOptions& options) const = 0;
};

/// A numeric array of a file that names them.
struct NamedVariable {
  std::string name;
  Index axes;
  /// It describes another, as coordinates do.
  bool is_auxiliary = false;
};

/// The one called `wanted`. Without a name, data go before what describes them, and then a matrix
/// or an array before a vector, and that before a scalar. Throws Error if that leaves several.
std::string choose_variable(std::vector<NamedVariable> variables, const std::string& wanted);

/// Adds to the holes those of `missing` that are numbers, so that no fill is written as one.
void add_stated_holes(Coding& coding, const std::string& missing);

/// Null unless the source was read from a binary array.
const Origin* origin_of(const WriteOptions& options);

/// The axes of a new file. A column is a vector, and a picture has its colours last.
Axes axes_to_write(Shape shape, const WriteOptions& options);

/// The type of a new file: a picture's own, and else a float that loses nothing of the source.
SampleType type_to_write(const DenseOutput& matrix);

/// The matrix as samples along axes_to_write().
Buffer samples_to_write(const DenseOutput& matrix, SampleType type);

/// Makes the source's samples stand for the matrix.
void update_samples(const Buffer& samples, const DenseOutput& matrix, const Coding& coding);

}  // namespace irls::files
