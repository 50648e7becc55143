#pragma once

#include "io/image/picture.hpp"

namespace irls::files {

Picture decode_jpeg(std::string_view bytes);
/// At quality 97, with the colours at full size. The picture must have 8 bits and no alpha channel.
std::string encode_jpeg(const Picture& picture);

}  // namespace irls::files
