#include "io/array/array_format.hpp"

#include <algorithm>

#include "base/memory.hpp"
#include "io/entries.hpp"
#include "io/layout.hpp"
#include "io/table/dialect.hpp"
#include "io/text/text.hpp"

namespace irls::files {
namespace {

const PixelFormat* pixels_of(const WriteOptions& options) {
  const Layout* layout = options.source ? options.source->layout.get() : nullptr;
  return layout && layout->pixels ? &*layout->pixels : nullptr;
}

/// The planes that stand side by side in the matrix of a picture.
Index planes_of(const WriteOptions& options) {
  const PixelFormat* pixels = pixels_of(options);
  return pixels ? pixels->colours : 1;
}

Numbers with_colours_together(const Numbers& block, Index cols, Index colours) {
  Numbers mixed = block;
  const Index width = cols / colours;
  for (Index k = 0; k < block.size(); ++k) {
    const Index col = k % cols;
    assign(mixed, k - col + col % width * colours + col / width, block.at<Complex>(k));
  }
  return mixed;
}

}  // namespace

MatrixFile ArrayFormat::read_matrix(std::string bytes, const ReadOptions& options) const {
  const StoredArray array = decode(Bytes(std::move(bytes)), options);
  return array.with_entries();
}

std::optional<MatrixFile> ArrayFormat::stream_matrix(const std::filesystem::path& path,
                                                     const ReadOptions& options) const {
  const StoredArray array = decode(Bytes::open(path), options);
  return array.with_entries();
}

std::optional<StoredArray> ArrayFormat::open_array(const std::filesystem::path& path,
                                                   const ReadOptions& options) const {
  return decode(Bytes::open(path), options);
}

Array ArrayFormat::read_array(std::string bytes) const {
  return without_holes(decode(Bytes(std::move(bytes)), {}).whole());
}

std::string choose_variable(std::vector<NamedVariable> variables, const std::string& wanted) {
  if (variables.empty()) throw Error("the file has no numeric array");
  const auto rank = [](const NamedVariable& variable) {
    return std::tuple(variable.axes == 0, variable.is_auxiliary, variable.axes == 1);
  };
  std::ranges::stable_sort(variables, {}, rank);
  std::string names;
  for (const NamedVariable& variable : variables) {
    if (variable.name == wanted || "/" + variable.name == wanted) return variable.name;
    const bool is_listed = !wanted.empty() || rank(variable) == rank(variables.front());
    if (is_listed && names.size() < 500)
      names += (names.empty() ? "" : ", ") + excerpt(variable.name);
  }
  if (!wanted.empty()) {
    throw Error("`read.variable` {} is not one of the file's numeric arrays: {}", excerpt(wanted),
                names);
  }
  if (variables.size() > 1 && rank(variables[0]) == rank(variables[1]))
    throw Error("the file has several arrays; choose one with `read.variable`: {}", names);
  return variables.front().name;
}

void add_stated_holes(Coding& coding, const std::string& missing) {
  if (missing.empty()) return;
  for (const std::string& word : split_list(missing)) {
    if (const auto value = parse_real(trim(word)))
      coding.add_hole((*value - coding.offset) / coding.scale);
  }
}

const Origin* origin_of(const WriteOptions& options) {
  return options.source && options.source->layout ? options.source->layout->origin.get() : nullptr;
}

Axes axes_to_write(Shape shape, const WriteOptions& options) {
  if (const Index colours = planes_of(options); colours > 1)
    return {{shape.rows, shape.cols / colours, colours}, 2};
  return output_axes(shape, options);
}

SampleType type_to_write(const DenseOutput& matrix) {
  const PixelFormat* pixels = pixels_of(matrix.options());
  if (pixels && !matrix.is_complex())
    return matrix.options().keep_observed ? SampleType{'u', pixels->depth / 8} : SampleType{'f', 4};
  Index size = sizeof(double);
  if (const Origin* origin = origin_of(matrix.options()); origin && !origin->coding.is_scaled()) {
    const SampleType own = origin->coding.type;
    if (own.size <= (own.is_whole() ? 2 : 4) || (own.is_complex() && own.size == 8))
      size = sizeof(float);
  }
  return matrix.is_complex() ? SampleType{'c', 2 * size} : SampleType{'f', size};
}

Buffer samples_to_write(const DenseOutput& matrix, SampleType type) {
  const Shape shape = matrix.shape();
  require_memory(shape, type.size);
  Buffer samples(shape.size() * type.size);
  const Index colours = planes_of(matrix.options());
  if (colours == 1) {
    update_samples(samples, matrix, {type});
    return samples;
  }
  matrix.for_each_block([&](Index first, Index, const Numbers& block) {
    update_samples(samples.data() + first * shape.cols * type.size,
                   with_colours_together(block, shape.cols, colours), {type});
  });
  return samples;
}

void update_samples(const Buffer& samples, const DenseOutput& matrix, const Coding& coding) {
  const Shape shape = matrix.shape();
  if (samples.size() != shape.size() * coding.type.size) {
    throw Error("the matrix is {} x {}, but its source has {} cells", shape.rows, shape.cols,
                samples.size() / coding.type.size);
  }
  matrix.for_each_block([&](Index first, Index, const Numbers& block) {
    update_samples(samples.data() + first * shape.cols * coding.type.size, block, coding);
  });
}

}  // namespace irls::files
