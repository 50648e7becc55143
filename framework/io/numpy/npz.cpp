#include "io/numpy/npz.hpp"

#include "base/memory.hpp"
#include "io/zip.hpp"

namespace irls::files::npz {

constexpr std::string_view suffix = ".npy";

Arrays read(std::string_view bytes) {
  Arrays arrays;
  for (auto& [name, contents] : zip::read(bytes, "an .npz archive", require_room_to_unpack)) {
    if (name.ends_with(suffix))
      arrays[name.substr(0, name.size() - suffix.size())] = std::move(contents);
  }
  return arrays;
}

void write(OutputFile& file, const Arrays& arrays) {
  zip::write(arrays, suffix, false, [&](std::string_view chunk) { file.write(chunk); });
}

std::string encode(const Arrays& arrays) {
  std::string bytes;
  zip::write(arrays, suffix, false, [&](std::string_view chunk) { bytes += chunk; });
  return bytes;
}

}  // namespace irls::files::npz
