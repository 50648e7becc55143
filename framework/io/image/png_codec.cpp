#include "io/image/png_codec.hpp"

#include <png.h>

#include <span>

#include "io/entries.hpp"
#include "irls/io/files.hpp"

#include "irls/base/error.hpp"

namespace irls {
namespace files {
namespace {

// libpng lets its error handler leave by any route, and holds nothing that its destroyers miss.
[[noreturn]] void fail(png_structp, const char* message) {
  throw Error("not a valid PNG image: {}", message);
}

void ignore(png_structp, const char*) {}

struct Codec {
  bool reading;
  png_structp png = (reading ? png_create_read_struct : png_create_write_struct)(
      PNG_LIBPNG_VER_STRING, nullptr, fail, ignore);
  png_infop info = png_create_info_struct(png);

  explicit Codec(bool reads) : reading(reads) {
    if (info == nullptr) throw std::bad_alloc();
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  }
  Codec(const Codec&) = delete;
  Codec& operator=(const Codec&) = delete;
  ~Codec() {
    if (reading) {
      png_destroy_read_struct(&png, &info, nullptr);
    } else {
      png_destroy_write_struct(&png, &info);
    }
  }
};

void take_bytes(png_structp png, png_bytep target, std::size_t count) {
  auto& rest = *static_cast<std::string_view*>(png_get_io_ptr(png));
  if (rest.size() < count) png_error(png, "it is truncated");
  rest.remove_prefix(rest.copy(reinterpret_cast<char*>(target), count));
}

void put_bytes(png_structp png, png_bytep source, std::size_t count) {
  static_cast<std::string*>(png_get_io_ptr(png))->append(reinterpret_cast<char*>(source), count);
}

constexpr png_byte colour_chunks[] = "cHRM\0gAMA\0sRGB";

Rendering rendering_in(const Codec& codec) {
  Rendering rendering;
  png_charp name = nullptr;
  int compression = 0;
  png_bytep bytes = nullptr;
  png_uint_32 size = 0;
  if (png_get_iCCP(codec.png, codec.info, &name, &compression, &bytes, &size) != 0)
    rendering.profile.assign(bytes, bytes + size);
  if (png_get_eXIf_1(codec.png, codec.info, &size, &bytes) != 0)
    rendering.exif.assign(bytes, bytes + size);
  png_unknown_chunkp chunks = nullptr;
  const int count = png_get_unknown_chunks(codec.png, codec.info, &chunks);
  for (const png_unknown_chunk& chunk : std::span(chunks, count))
    rendering.chunks.emplace_back(std::string(chunk.name, chunk.name + 4),
                                  std::string(chunk.data, chunk.data + chunk.size));
  return rendering;
}

void put_rendering(const Codec& codec, Rendering rendering) {
  const auto bytes_in = [](std::string& text) { return reinterpret_cast<png_bytep>(text.data()); };
  png_set_benign_errors(codec.png,
                        1);  // A profile that libpng doubts is no reason to lose the image.
  if (!rendering.profile.empty())
    png_set_iCCP(codec.png, codec.info, "ICC profile", 0, bytes_in(rendering.profile),
                 rendering.profile.size());
  if (!rendering.exif.empty())
    png_set_eXIf_1(codec.png, codec.info, rendering.exif.size(), bytes_in(rendering.exif));
  png_set_keep_unknown_chunks(codec.png, PNG_HANDLE_CHUNK_ALWAYS, colour_chunks, 3);
  for (auto& [name, content] : rendering.chunks) {
    png_unknown_chunk chunk{
        .data = bytes_in(content), .size = content.size(), .location = PNG_HAVE_IHDR};
    std::ranges::copy(name, chunk.name);
    png_set_unknown_chunks(codec.png, codec.info, &chunk, 1);
  }
}

Index row_bytes(const Picture& picture) {
  return picture.shape.cols * picture.format.pixel_bytes();
}

}  // namespace

Picture decode_picture(std::string_view bytes) {
  const Codec codec(/*reads=*/true);
  png_set_read_fn(codec.png, &bytes, take_bytes);
  png_set_keep_unknown_chunks(codec.png, PNG_HANDLE_CHUNK_ALWAYS, colour_chunks, 3);
  png_read_info(codec.png, codec.info);
  Picture picture{
      {png_get_image_height(codec.png, codec.info), png_get_image_width(codec.png, codec.info)}};
  const int colours =
      (png_get_color_type(codec.png, codec.info) & PNG_COLOR_MASK_COLOR) != 0 ? 3 : 1;
  require_room_for(picture.shape, colours);

  png_set_expand(codec.png);
  const int passes = png_set_interlace_handling(codec.png);
  png_read_update_info(codec.png, codec.info);
  picture.format = {colours, png_get_bit_depth(codec.png, codec.info),
                    png_get_channels(codec.png, codec.info) > colours};
  picture.bytes.resize(picture.shape.rows * row_bytes(picture));
  for (int pass = 0; pass < passes; ++pass) {
    for (Index row = 0; row < picture.shape.rows; ++row) {
      png_read_row(codec.png, &picture.bytes[row * row_bytes(picture)], nullptr);
    }
  }
  png_read_end(codec.png, codec.info);
  picture.format.rendering = rendering_in(codec);
  return picture;
}

std::string encode_picture(const Picture& picture) {
  const auto [rows, cols] = checked_shape(picture.shape.rows, picture.shape.cols);
  if (std::ssize(picture.bytes) != rows * row_bytes(picture)) {
    throw Error("{} bytes do not make a {} x {} picture", picture.bytes.size(), rows, cols);
  }
  std::string bytes;
  const Codec codec(/*reads=*/false);
  png_set_write_fn(codec.png, &bytes, put_bytes, [](png_structp) {});
  png_set_IHDR(codec.png, codec.info, cols, rows, picture.format.depth,
               picture.format.colours == 3 ? PNG_COLOR_TYPE_RGB : PNG_COLOR_TYPE_GRAY,
               PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  put_rendering(codec, picture.format.rendering);
  png_write_info(codec.png, codec.info);
  for (Index row = 0; row < rows; ++row) {
    png_write_row(codec.png, &picture.bytes[row * row_bytes(picture)]);
  }
  png_write_end(codec.png, nullptr);
  return bytes;
}

}  // namespace files

std::string encode_png(const std::vector<std::uint8_t>& rgb, Shape shape) {
  return files::encode_picture({shape, {.colours = 3}, rgb});
}

}  // namespace irls
