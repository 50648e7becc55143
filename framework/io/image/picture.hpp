#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "irls/base/core.hpp"

namespace irls::files {

/// What tells a viewer how to show the samples. It is carried over as it is.
struct Rendering {
  /// An ICC profile.
  std::string profile;
  /// From the TIFF header on. It has the orientation.
  std::string exif;
  /// PNG's other ways to state colours: each chunk's name and content.
  std::vector<std::pair<std::string, std::string>> chunks;

  /// From 1, for upright, to 8.
  int orientation() const;
  /// Erases the small copy of the picture that `exif` may hold.
  void drop_thumbnail();
};

struct PixelFormat {
  int colours = 1;  ///< 1 or 3
  int depth = 8;    ///< 8 or 16 bits
  bool alpha = false;
  Rendering rendering;
  /// It came from a JPEG.
  bool is_lossy = false;

  int channels() const { return colours + (alpha ? 1 : 0); }
  int pixel_bytes() const { return channels() * depth / 8; }
};

/// Pixels row after row, as PNG orders them: channels together, the high byte first.
struct Picture {
  Shape shape;
  PixelFormat format;
  std::vector<std::uint8_t> bytes;
};

/// Throws Error unless the picture's matrix would fit in memory.
void require_room_for(Shape pixels, int colours);

}  // namespace irls::files
