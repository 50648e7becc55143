#include "io/image/jpeg_codec.hpp"

// libjpeg's header needs these first.
#include <cstddef>
#include <cstdio>
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include <array>
#include <cstdlib>

#include "irls/base/error.hpp"

namespace irls::files {
namespace {

constexpr int exif_marker = JPEG_APP0 + 1;
constexpr std::string_view exif_start("Exif\0\0", 6);
constexpr unsigned longest_marker = 65533;

[[noreturn]] void fail_jpeg(j_common_ptr codec) {
  std::array<char, JMSG_LENGTH_MAX> message{};
  codec->err->format_message(codec, message.data());
  throw Error("not a valid JPEG image: {}", message.data());
}

/// Whether a warning is about the file's description of itself, or about padding outside the
/// pixels.
bool is_harmless(const jpeg_error_mgr& errors) {
  if (errors.msg_code == JWRN_EXTRANEOUS_DATA) {
    const int next_marker = errors.msg_parm.i[1];
    return next_marker < JPEG_RST0 || next_marker >= JPEG_EOI;
  }
  return errors.msg_code == JWRN_NOT_SEQUENTIAL || errors.msg_code == JWRN_JFIF_MAJOR ||
         errors.msg_code == JWRN_ADOBE_XFORM || errors.msg_code == JWRN_BOGUS_ICC;
}

/// libjpeg only warns of a file that is cut off or corrupt, and makes up the rest.
void fail_on_warning(j_common_ptr codec, int level) {
  if (level < 0 && !is_harmless(*codec->err)) fail_jpeg(codec);
}

template <class State>
struct JpegCodec {
  JpegCodec() {
    state.err = jpeg_std_error(&errors);
    errors.error_exit = fail_jpeg;
    errors.emit_message = fail_on_warning;
  }
  JpegCodec(const JpegCodec&) = delete;
  JpegCodec& operator=(const JpegCodec&) = delete;
  ~JpegCodec() { jpeg_destroy(reinterpret_cast<j_common_ptr>(&state)); }

  jpeg_error_mgr errors{};
  State state{};
};

struct Allocation {
  Allocation() = default;
  Allocation(const Allocation&) = delete;
  Allocation& operator=(const Allocation&) = delete;
  ~Allocation() { std::free(bytes); }

  unsigned char* bytes = nullptr;
};

Rendering rendering_in(jpeg_decompress_struct& in) {
  Rendering rendering;
  for (jpeg_saved_marker_ptr marker = in.marker_list; marker != nullptr; marker = marker->next) {
    const std::string content(marker->data, marker->data + marker->data_length);
    if (marker->marker == exif_marker && content.starts_with(exif_start))
      rendering.exif = content.substr(exif_start.size());
  }
  Allocation profile;
  if (unsigned size = 0; jpeg_read_icc_profile(&in, &profile.bytes, &size) != 0)
    rendering.profile.assign(profile.bytes, profile.bytes + size);
  return rendering;
}

const JOCTET* octets_of(std::string_view text) {
  return reinterpret_cast<const JOCTET*>(text.data());
}

}  // namespace

Picture decode_jpeg(std::string_view bytes) {
  JpegCodec<jpeg_decompress_struct> codec;
  jpeg_decompress_struct& in = codec.state;
  jpeg_create_decompress(&in);
  jpeg_mem_src(&in, octets_of(bytes), bytes.size());
  for (const int marker : {exif_marker, JPEG_APP0 + 2})
    jpeg_save_markers(&in, marker, longest_marker);
  jpeg_read_header(&in, TRUE);
  if (in.num_components != 1 && in.num_components != 3)
    throw Error("the image is in CMYK; save it in RGB");
  Picture picture{{in.image_height, in.image_width},
                  {.colours = in.num_components, .rendering = rendering_in(in), .is_lossy = true}};
  require_room_for(picture.shape, in.num_components);
  picture.bytes.resize(picture.shape.size() * in.num_components);
  jpeg_start_decompress(&in);
  while (in.output_scanline < in.output_height) {
    JSAMPROW row = &picture.bytes[in.output_scanline * picture.shape.cols * in.num_components];
    jpeg_read_scanlines(&in, &row, 1);
  }
  return picture;
}

std::string encode_jpeg(const Picture& picture) {
  if (picture.shape.longer() > JPEG_MAX_DIMENSION)
    throw Error("a JPEG image has at most {} pixels on a side; write .png instead",
                JPEG_MAX_DIMENSION);
  Allocation result;
  unsigned long size = 0;
  JpegCodec<jpeg_compress_struct> codec;
  jpeg_compress_struct& out = codec.state;
  jpeg_create_compress(&out);
  jpeg_mem_dest(&out, &result.bytes, &size);
  out.image_height = picture.shape.rows;
  out.image_width = picture.shape.cols;
  out.input_components = picture.format.colours;
  out.in_color_space = picture.format.colours == 3 ? JCS_RGB : JCS_GRAYSCALE;
  jpeg_set_defaults(&out);
  jpeg_set_quality(&out, 97, TRUE);
  out.comp_info[0].h_samp_factor = out.comp_info[0].v_samp_factor = 1;
  jpeg_start_compress(&out, TRUE);
  const Rendering& rendering = picture.format.rendering;
  if (const std::string exif = std::string(exif_start) + rendering.exif;
      !rendering.exif.empty() && exif.size() <= longest_marker)
    jpeg_write_marker(&out, exif_marker, octets_of(exif), exif.size());
  if (!rendering.profile.empty())
    jpeg_write_icc_profile(&out, octets_of(rendering.profile), rendering.profile.size());
  while (out.next_scanline < out.image_height) {
    auto* row = const_cast<JSAMPROW>(
        &picture.bytes[out.next_scanline * picture.shape.cols * out.input_components]);
    jpeg_write_scanlines(&out, &row, 1);
  }
  jpeg_finish_compress(&out);
  return {result.bytes, result.bytes + size};
}

}  // namespace irls::files
