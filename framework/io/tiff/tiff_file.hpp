// The pages of a TIFF file, through libtiff.
#pragma once

#include <tiffio.h>

#include <functional>
#include <memory>
#include <string>

#include "io/array/coding.hpp"
#include "io/bytes.hpp"
#include "irls/base/error.hpp"

namespace irls::files::tiff {

struct Page {
  Index height = 0;
  Index width = 0;
  /// For each pixel.
  Index samples = 1;
  /// Single bits are of the kind b, and are held as bytes.
  SampleType type;
  /// Each sample has a plane of its own.
  bool is_planar = false;
  int photometric = PHOTOMETRIC_MINISBLACK;

  Index bytes() const { return height * width * samples * type.size; }
  bool is_rgb() const { return photometric == PHOTOMETRIC_RGB; }
};

/// An open file, at one of its pages. Samples are in the order of a page's planes, rows and pixels.
class File {
 public:
  /// For reading.
  explicit File(Bytes bytes);
  /// `mode` is libtiff's.
  File(const char* path, const char* mode);
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  /// False at the last page.
  bool advance();
  /// Whether this page is a smaller copy of another, or a mask of its transparency.
  bool is_accessory() const;
  /// Throws Error for a kind that cannot be read.
  Page page() const;
  /// Of a tag, or nothing.
  std::string text(std::uint32_t tag) const;
  int compression() const;
  /// Whether update() gives the samples back exactly.
  bool can_update() const;

  void read(char* samples) const;
  /// Writes the strips or tiles in which the samples differ from those of `old`, which has a copy
  /// of this page open. All tags stay as they are.
  void update(const char* samples, const File& old);
  /// Adds a page that is not planar, without compression.
  void append(const Page& page, const char* samples, const std::string& description);

 private:
  struct Piece;
  struct Cursor {
    Bytes bytes;
    Index offset = 0;
    std::string scratch;
  };

  void open(const std::function<TIFF*(TIFFOpenOptions*)>& opener, std::string_view failure);
  void require(bool succeeded, std::string_view failure) const;
  template <class T>
  T number(std::uint32_t tag) const;
  void for_each_piece(const std::function<void(const Piece&)>& visit) const;
  Buffer decoded(const Piece& piece) const;

  Cursor cursor_;
  /// libtiff's first error since the last call that succeeded.
  mutable std::string complaint_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> handle_{nullptr, TIFFClose};
};

}  // namespace irls::files::tiff
