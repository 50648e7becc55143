#include "io/tiff/tiff_file.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>

#include "base/memory.hpp"

namespace irls::files::tiff {
namespace {

constexpr std::string_view damaged = "the TIFF file is damaged or truncated";
constexpr std::string_view unwritten = "cannot write the TIFF file";

int note_error(TIFF* /*file*/, void* complaint, const char* /*module*/, const char* pattern,
               va_list arguments) {
  std::array<char, 200> message{};
  std::vsnprintf(message.data(), message.size(), pattern, arguments);
  std::ranges::replace_if(
      message, [](unsigned char letter) { return letter != 0 && (letter < 32 || letter > 126); },
      '?');
  if (auto& first = *static_cast<std::string*>(complaint); first.empty()) first = message.data();
  return 1;
}

SampleType type_of(int format, int bits) {
  const bool is_usual = bits == 16 || bits == 32 || bits == 64;
  if (format == SAMPLEFORMAT_IEEEFP && is_usual) return {'f', bits / 8};
  if (format == SAMPLEFORMAT_INT && (is_usual || bits == 8)) return {'i', bits / 8};
  if (format == SAMPLEFORMAT_UINT && (is_usual || bits == 8)) return {'u', bits / 8};
  if (format == SAMPLEFORMAT_UINT && bits == 1) return {'b', 1};
  throw Error(
      "its samples have {} bits and the sample format {}, but only real ones of 1, 8, 16, 32 or 64 "
      "bits are read",
      bits, format);
}

}  // namespace

/// A strip or a tile.
struct File::Piece {
  std::uint32_t index = 0;
  /// Its size when it is decoded, and that of each row, with any padding.
  Index bytes = 0;
  Index row_bytes = 0;
  /// Its part of the page: so many runs of `run` bytes, from `start` on and `stride` apart.
  Index rows = 0;
  Index run = 0;
  Index start = 0;
  Index stride = 0;
};

File::File(Bytes bytes) : cursor_{std::move(bytes)} {
  const auto read = [](thandle_t handle, void* target, tmsize_t count) -> tmsize_t {
    auto& cursor = *static_cast<Cursor*>(handle);
    try {
      const std::string_view got = cursor.bytes.view(cursor.offset, count, cursor.scratch);
      std::ranges::copy(got, static_cast<char*>(target));
      cursor.offset += std::ssize(got);
      return std::ssize(got);
    } catch (const std::exception&) {
      return -1;
    }
  };
  const auto seek = [](thandle_t handle, toff_t offset, int whence) -> toff_t {
    auto& cursor = *static_cast<Cursor*>(handle);
    if (whence != SEEK_SET) offset += whence == SEEK_CUR ? cursor.offset : cursor.bytes.size();
    cursor.offset = static_cast<Index>(offset);
    return offset;
  };
  const auto size = [](thandle_t handle) -> toff_t {
    return static_cast<Cursor*>(handle)->bytes.size();
  };
  // With "c", a long strip is left whole, so that strips have the same numbers in every mode.
  open(
      [&](TIFFOpenOptions* options) {
        return TIFFClientOpenExt(
            "file", "rmc", &cursor_, read,
            [](thandle_t, void*, tmsize_t) -> tmsize_t { return -1; }, seek,
            [](thandle_t) { return 0; }, size, nullptr, nullptr, options);
      },
      "this is not a TIFF file, or it is truncated");
}

File::File(const char* path, const char* mode) {
  const std::string flags = std::string(mode) + "mc";
  open([&](TIFFOpenOptions* options) { return TIFFOpenExt(path, flags.c_str(), options); },
       unwritten);
}

void File::open(const std::function<TIFF*(TIFFOpenOptions*)>& opener, std::string_view failure) {
  const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(TIFFOpenOptionsAlloc(),
                                                                             TIFFOpenOptionsFree);
  if (!options) throw std::bad_alloc();
  TIFFOpenOptionsSetErrorHandlerExtR(options.get(), note_error, &complaint_);
  TIFFOpenOptionsSetWarningHandlerExtR(
      options.get(), [](auto...) { return 1; }, nullptr);
  TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(),
                                      static_cast<tmsize_t>(std::min(memory_limit() / 4, 1e18)));
  handle_.reset(opener(options.get()));
  require(handle_ != nullptr, failure);
}

void File::require(bool succeeded, std::string_view failure) const {
  if (!succeeded) throw Error("{}{}{}", failure, complaint_.empty() ? "" : ": ", complaint_);
  complaint_.clear();
}

template <class T>
T File::number(std::uint32_t tag) const {
  T value = 0;
  TIFFGetFieldDefaulted(handle_.get(), tag, &value);
  return value;
}

bool File::advance() {
  if (TIFFLastDirectory(handle_.get()) != 0) return false;
  require(TIFFReadDirectory(handle_.get()) != 0, damaged);
  return true;
}

bool File::is_accessory() const {
  return (number<std::uint32_t>(TIFFTAG_SUBFILETYPE) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) !=
         0;
}

int File::compression() const { return number<std::uint16_t>(TIFFTAG_COMPRESSION); }

Page File::page() const {
  Page page{number<std::uint32_t>(TIFFTAG_IMAGELENGTH), number<std::uint32_t>(TIFFTAG_IMAGEWIDTH),
            number<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL),
            type_of(number<std::uint16_t>(TIFFTAG_SAMPLEFORMAT),
                    number<std::uint16_t>(TIFFTAG_BITSPERSAMPLE))};
  require(page.height > 0 && page.width > 0 && page.samples > 0, damaged);
  page.is_planar =
      page.samples > 1 && number<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
  page.photometric = number<std::uint16_t>(TIFFTAG_PHOTOMETRIC);
  if (TIFFIsCODECConfigured(compression()) == 0 || compression() == COMPRESSION_JBIG ||
      compression() == COMPRESSION_OJPEG) {
    throw Error("TIFF compression {} cannot be read; save the file with deflate or LZW",
                compression());
  }
  if (page.photometric == PHOTOMETRIC_YCBCR) {
    if (compression() != COMPRESSION_JPEG || page.is_planar)
      throw Error("its colours are stored as YCbCr; save it as RGB");
    TIFFSetField(handle_.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
    page.photometric = PHOTOMETRIC_RGB;
  }
  if (number<std::uint32_t>(TIFFTAG_IMAGEDEPTH) > 1)
    throw Error("a page holds a whole volume; save each slice as a page");
  return page;
}

std::string File::text(std::uint32_t tag) const {
  const TIFFField* field = TIFFFindField(handle_.get(), tag, TIFF_ANY);
  if (field == nullptr || TIFFFieldDataType(field) != TIFF_ASCII) return {};
  const char* letters = nullptr;
  if (TIFFFieldPassCount(field) == 0)
    return TIFFGetField(handle_.get(), tag, &letters) != 0 && letters ? letters : "";
  std::uint32_t count = 0;  // libtiff counts the letters of a tag that it does not know.
  if (TIFFGetField(handle_.get(), tag, &count, &letters) == 0 || !letters) return {};
  return {letters, strnlen(letters, count)};
}

bool File::can_update() const {
  if (page().type.kind == 'b') return false;
  if (compression() == COMPRESSION_NONE || compression() == COMPRESSION_PACKBITS) return true;
  constexpr std::array lossless{COMPRESSION_LZW, COMPRESSION_ADOBE_DEFLATE, COMPRESSION_DEFLATE,
                                COMPRESSION_LZMA, COMPRESSION_ZSTD};
  // libtiff 4.5 mixes up the bytes of big-endian floats under their predictor.
  return std::ranges::count(lossless, compression()) > 0 &&
         (TIFFIsByteSwapped(handle_.get()) == 0 ||
          number<std::uint16_t>(TIFFTAG_PREDICTOR) != PREDICTOR_FLOATINGPOINT);
}

void File::for_each_piece(const std::function<void(const Piece&)>& visit) const {
  const Page whole = page();
  const bool is_tiled = TIFFIsTiled(handle_.get()) != 0;
  const Index height =
      is_tiled ? number<std::uint32_t>(TIFFTAG_TILELENGTH)
               : std::min<Index>(number<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), whole.height);
  const Index width = is_tiled ? number<std::uint32_t>(TIFFTAG_TILEWIDTH) : whole.width;
  const Index planes = whole.is_planar ? whole.samples : 1;
  const Index pixel = whole.samples / planes * whole.type.size;
  Piece piece{.row_bytes = whole.type.kind == 'b' ? (width * pixel + 7) / 8 : width * pixel,
              .stride = whole.width * pixel};
  require(height > 0 && width > 0 && 1.0 * height * piece.row_bytes < memory_limit() / 2, damaged);
  for (Index plane = 0; plane < planes; ++plane) {
    for (Index top = 0; top < whole.height; top += height) {
      for (Index left = 0; left < whole.width; left += width, ++piece.index) {
        piece.rows = std::min(height, whole.height - top);
        piece.bytes = (is_tiled ? height : piece.rows) * piece.row_bytes;
        piece.run = std::min(width, whole.width - left) * pixel;
        piece.start = (plane * whole.height + top) * piece.stride + left * pixel;
        visit(piece);
      }
    }
  }
}

Buffer File::decoded(const Piece& piece) const {
  TIFF* handle = handle_.get();
  const std::uint64_t least = compression() == COMPRESSION_NONE ? piece.bytes : 1;
  require(TIFFGetStrileOffset(handle, piece.index) > 0 &&
              TIFFGetStrileByteCount(handle, piece.index) >= least,
          "the TIFF file is damaged or sparse, since it lacks the data of a strip or a tile");
  Buffer buffer(piece.bytes);
  const auto decode = TIFFIsTiled(handle) != 0 ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
  require(decode(handle, piece.index, buffer.data(), piece.bytes) == piece.bytes, damaged);
  return buffer;
}

void File::read(char* samples) const {
  const bool has_bits = page().type.kind == 'b';
  for_each_piece([&](const Piece& piece) {
    const Buffer buffer = decoded(piece);
    for (Index row = 0; row < piece.rows; ++row) {
      const char* from = buffer.data() + row * piece.row_bytes;
      char* to = samples + piece.start + row * piece.stride;
      if (has_bits) {
        for (Index k = 0; k < piece.run; ++k)
          to[k] = static_cast<char>(from[k / 8] >> (7 - k % 8) & 1);
      } else {
        std::memcpy(to, from, piece.run);
      }
    }
  });
}

void File::update(const char* samples, const File& old) {
  TIFF* handle = handle_.get();
  const auto encode = TIFFIsTiled(handle) != 0 ? TIFFWriteEncodedTile : TIFFWriteEncodedStrip;
  old.for_each_piece([&](const Piece& piece) {
    const Buffer buffer = old.decoded(piece);
    bool differs = false;
    for (Index row = 0; row < piece.rows; ++row) {
      const char* from = samples + piece.start + row * piece.stride;
      char* to = buffer.data() + row * piece.row_bytes;
      differs = differs || std::memcmp(to, from, piece.run) != 0;
      std::memcpy(to, from, piece.run);
    }
    if (differs) require(encode(handle, piece.index, buffer.data(), piece.bytes) >= 0, unwritten);
  });
  require(TIFFFlush(handle) != 0, unwritten);
}

void File::append(const Page& page, const char* samples, const std::string& description) {
  TIFF* handle = handle_.get();
  const auto set = [&](std::uint32_t tag, Index value) {
    require(TIFFSetField(handle, tag, static_cast<std::uint32_t>(value)) != 0, unwritten);
  };
  const Index row_bytes = page.bytes() / page.height;
  const Index strip_rows = std::clamp<Index>((1 << 20) / row_bytes, 1, page.height);
  const int whole = page.type.kind == 'i' ? SAMPLEFORMAT_INT : SAMPLEFORMAT_UINT;
  set(TIFFTAG_IMAGELENGTH, page.height);
  set(TIFFTAG_IMAGEWIDTH, page.width);
  set(TIFFTAG_SAMPLESPERPIXEL, page.samples);
  set(TIFFTAG_BITSPERSAMPLE, 8 * page.type.size);
  set(TIFFTAG_SAMPLEFORMAT, page.type.is_whole() ? whole : SAMPLEFORMAT_IEEEFP);
  set(TIFFTAG_PHOTOMETRIC, page.photometric);
  set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  set(TIFFTAG_ROWSPERSTRIP, strip_rows);
  if (!description.empty()) TIFFSetField(handle, TIFFTAG_IMAGEDESCRIPTION, description.c_str());
  for (Index top = 0; top < page.height; top += strip_rows) {
    const Index bytes = std::min(strip_rows, page.height - top) * row_bytes;
    char* strip = const_cast<char*>(samples) + top * row_bytes;  // It is only read.
    require(TIFFWriteRawStrip(handle, top / strip_rows, strip, bytes) == bytes, unwritten);
  }
  require(TIFFWriteDirectory(handle) != 0, unwritten);
}

}  // namespace irls::files::tiff
