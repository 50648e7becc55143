#include "io/image/picture.hpp"

#include <algorithm>

#include "base/memory.hpp"

namespace irls::files {

namespace {

/// The numbers of a TIFF structure, which are 0 beyond its end.
class TiffReader {
 public:
  explicit TiffReader(std::string_view bytes) : bytes_(bytes) {}

  std::size_t number(std::size_t at, int size) const {
    std::size_t value = 0;
    for (int k = 0; k < size && at + size <= bytes_.size(); ++k)
      value = value << 8 |
              static_cast<unsigned char>(bytes_[bytes_[0] == 'M' ? at + k : at + size - 1 - k]);
    return value;
  }

  /// Where a directory has the offset of the next one.
  std::size_t link_of(std::size_t directory) const {
    return directory + 2 + 12 * number(directory, 2);
  }

  /// Of a tag with one number, or 0.
  std::size_t value_of(std::size_t tag, std::size_t directory) const {
    constexpr std::size_t long_type = 4;
    for (std::size_t entry = directory + 2; entry < link_of(directory); entry += 12) {
      if (number(entry, 2) == tag)
        return number(entry + 8, number(entry + 2, 2) == long_type ? 4 : 2);
    }
    return 0;
  }

 private:
  std::string_view bytes_;
};

}  // namespace

int Rendering::orientation() const {
  constexpr std::size_t orientation_tag = 0x112;
  const TiffReader tiff(exif);
  return static_cast<int>(
      std::clamp<std::size_t>(tiff.value_of(orientation_tag, tiff.number(4, 4)), 1, 8));
}

void Rendering::drop_thumbnail() {
  const TiffReader tiff(exif);
  const std::size_t link = tiff.link_of(tiff.number(4, 4));
  const std::size_t directory = tiff.number(link, 4);
  if (directory == 0) return;
  const auto erase = [&](std::size_t at, std::size_t count) {
    if (at > 0 && at < exif.size()) std::fill_n(&exif[at], std::min(count, exif.size() - at), '\0');
  };
  // The tags of its offset and its length, as a JPEG and as plain samples.
  for (const auto& [offset, length] : {std::pair{0x201, 0x202}, {0x111, 0x117}})
    erase(tiff.value_of(offset, directory), tiff.value_of(length, directory));
  erase(link, 4);
}

void require_room_for(Shape pixels, int colours) {
  constexpr Index bytes_per_entry = 32;  // as a sample, a number and an observation
  require_memory(pixels, colours * bytes_per_entry);
}

}  // namespace irls::files
