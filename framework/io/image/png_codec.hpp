#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "irls/base/core.hpp"

namespace irls::files {

struct PixelFormat {
  int colours = 1;  ///< 1 or 3
  int depth = 8;    ///< 8 or 16 bits
  bool alpha = false;

  int channels() const { return colours + (alpha ? 1 : 0); }
  int pixel_bytes() const { return channels() * depth / 8; }
};

/// Pixels row after row, as PNG orders them: channels together, the high byte first.
struct Picture {
  Shape shape;
  PixelFormat format;
  std::vector<std::uint8_t> bytes;
};

/// Palettes and depths below 8 are expanded. Samples are as stored, with no gamma applied.
Picture decode_picture(std::string_view bytes);
/// The picture must have no alpha channel.
std::string encode_picture(const Picture& picture);

}  // namespace irls::files
