// An image is a matrix with its colour channels side by side.
#include <algorithm>
#include <utility>

#include "base/memory.hpp"
#include "io/array/stored_array.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/image/jpeg_codec.hpp"
#include "io/image/png_codec.hpp"
#include "io/layout.hpp"

namespace irls::files {
namespace {

/// The offset of a sample's first byte.
Index offset_of(const Picture& picture, Index row, Index col, Index channel) {
  return (row * picture.shape.cols + col) * picture.format.pixel_bytes() +
         channel * picture.format.depth / 8;
}

int sample(const Picture& picture, Index row, Index col, Index channel) {
  const std::uint8_t* bytes = &picture.bytes[offset_of(picture, row, col, channel)];
  return picture.format.depth == 8 ? bytes[0] : bytes[0] * 256 + bytes[1];
}

/// Fully transparent pixels are NaN.
Array to_matrix(const Picture& picture) {
  const auto [rows, cols] = picture.shape;
  const int colours = picture.format.colours;
  Array array{{rows, colours * cols}};
  array.values.real.reserve(rows * colours * cols);
  for (Index row = 0; row < rows; ++row) {
    for (int channel = 0; channel < colours; ++channel) {
      for (Index col = 0; col < cols; ++col) {
        const bool hole = picture.format.alpha && sample(picture, row, col, colours) == 0;
        array.values.real.push_back(hole ? std::nan("") : sample(picture, row, col, channel));
      }
    }
  }
  return array;
}

/// Either kind of file is read whatever its extension says.
Picture decode_image(std::string_view bytes) {
  return bytes.starts_with("\xFF\xD8") ? decode_jpeg(bytes) : decode_picture(bytes);
}

/// Whether white is 1, as most programs have it in a matrix of real numbers. Noise may lead above
/// it.
bool has_unit_levels(const DenseOutput& matrix) {
  bool is_low = true;
  bool has_fractions = false;
  matrix.for_each_block([&](Index, Index, const Numbers& block) {
    for (const double value : block.real) {
      is_low = is_low && !(value >= 2);
      has_fractions = has_fractions || (value > 0 && value < 1);
    }
  });
  return is_low && has_fractions;
}

/// Where the cells of a matrix, taken row after row, lie in a picture.
struct Raster {
  Shape pixels;
  int colours = 1;
  /// The cells from one colour of a pixel to its next.
  Index colour_step = 1;

  Index colour(Index cell) const { return cell / colour_step % colours; }
  Index pixel(Index cell) const {
    return cell / (colour_step * colours) * colour_step + cell % colour_step;
  }
};

/// An array's colours are on the axis that it names, or else on its last or its first.
Raster raster_of(Shape shape, const WriteOptions& options) {
  const MatrixFile* source = options.source;
  if (source != nullptr && source->layout && source->layout->pixels) {
    const int colours = source->layout->pixels->colours;
    return {{shape.rows, shape.cols / colours}, colours, shape.cols / colours};
  }
  const Axes axes = output_axes(shape, options);
  std::vector<Index> sides = squeezed(axes.lengths);
  if (axes.count() < 3 || sides.size() < 2) return {shape};
  if (sides.size() == 2) return {{sides[0], sides[1]}};
  Index place = sides.back() == 3 ? 2 : 0;
  if (axes.colour)
    place = std::ssize(squeezed({axes.lengths.begin(), axes.lengths.begin() + *axes.colour}));
  if (sides.size() > 3 || place > 2 || sides[place] != 3) {
    throw Error("an image holds one plane or three colours, not an array of {}; write .tif or .npy",
                axes.text());
  }
  const Index step = Axes{{sides.begin() + place + 1, sides.end()}}.size();
  sides.erase(sides.begin() + place);
  return {{sides[0], sides[1]}, 3, step};
}

class ImageFormat final : public Format {
 public:
  explicit ImageFormat(bool is_jpeg) : is_jpeg_(is_jpeg) {}

  MatrixFile read_matrix(std::string bytes, const ReadOptions&) const override {
    const Picture picture = decode_image(bytes);
    return {.observed = std::make_shared<Observations>(to_observations(to_matrix(picture))),
            .layout = std::make_shared<Layout>(Layout{.pixels = picture.format}),
            .kind = DataKind::image,
            .channels = picture.format.colours};
  }

  Array read_array(std::string bytes) const override {
    return without_holes(to_matrix(decode_image(bytes)));
  }

  int bytes_per_number() const override { return 1; }

  void require_holds(Shape shape, bool complex, const WriteOptions& options) const override {
    if (complex) throw Error("an image cannot hold complex values");
    raster_of(shape, options);
  }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    require_holds(matrix.shape(), matrix.is_complex(), matrix.options());
    const MatrixFile* source = matrix.options().source;
    PixelFormat format;
    if (source != nullptr && source->layout) format = source->layout->pixels.value_or(format);
    format.alpha = false;
    format.rendering.drop_thumbnail();
    double divisor = is_jpeg_ && std::exchange(format.depth, 8) == 16 ? 257 : 1;
    if ((!source || source->kind != DataKind::image) && has_unit_levels(matrix))
      divisor = 1.0 / 255;
    const Shape shape = matrix.shape();
    require_memory(shape, 4);
    const Raster raster = raster_of(shape, matrix.options());
    format.colours = raster.colours;
    Picture picture{raster.pixels, format};
    picture.bytes.resize(picture.shape.size() * format.pixel_bytes());
    const double white = (1 << format.depth) - 1;
    matrix.for_each_block([&](Index first, Index, const Numbers& block) {
      for (Index k = 0; k < block.size(); ++k) {
        const Index cell = first * shape.cols + k;
        const double value = block.real[k] / divisor;
        const long level = std::isnan(value) ? 0 : std::lround(std::clamp(value, 0.0, white));
        Index at = offset_of(picture, 0, raster.pixel(cell), raster.colour(cell));
        if (format.depth == 16) picture.bytes[at++] = level / 256;
        picture.bytes[at] = level % 256;
      }
    });
    file.write(is_jpeg_ ? encode_jpeg(picture) : encode_picture(picture));
  }

 private:
  bool is_jpeg_;
};

}  // namespace

const Format& png_format() {
  static const ImageFormat format(false);
  return format;
}

const Format& jpeg_format() {
  static const ImageFormat format(true);
  return format;
}

}  // namespace irls::files
