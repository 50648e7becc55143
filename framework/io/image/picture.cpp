#include "io/image/picture.hpp"

#include <algorithm>

#include "base/memory.hpp"

namespace irls::files {

int Rendering::orientation() const {
  const auto number = [&](std::size_t at, int bytes) {
    std::size_t value = 0;
    for (int k = 0; k < bytes && at + bytes <= exif.size(); ++k)
      value = value << 8 |
              static_cast<unsigned char>(exif[exif[0] == 'M' ? at + k : at + bytes - 1 - k]);
    return value;
  };
  constexpr std::size_t orientation_tag = 0x112;
  const std::size_t directory = number(4, 4);
  for (std::size_t n = 0; n < number(directory, 2); ++n) {
    const std::size_t entry = directory + 2 + 12 * n;
    if (number(entry, 2) == orientation_tag)
      return static_cast<int>(std::clamp<std::size_t>(number(entry + 8, 2), 1, 8));
  }
  return 1;
}

void require_room_for(Shape pixels, int colours) {
  constexpr Index bytes_per_entry = 32;  // as a sample, a number and an observation
  require_memory(pixels, colours * bytes_per_entry);
}

}  // namespace irls::files
