#pragma once

#include "io/image/picture.hpp"

namespace irls::files {

/// Palettes and depths below 8 are expanded. Samples are as stored, with no gamma applied.
Picture decode_picture(std::string_view bytes);
/// The picture must have no alpha channel.
std::string encode_picture(const Picture& picture);

}  // namespace irls::files
