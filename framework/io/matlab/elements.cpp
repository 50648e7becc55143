#include "io/matlab/elements.hpp"

#include <matio.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

#include "io/text/text.hpp"
#include "irls/base/error.hpp"

namespace irls::files::mat {
namespace {

class ElementTree {
 public:
  explicit ElementTree(bool is_big_endian) : is_big_endian_(is_big_endian) {}

  void check_arrays_in(std::string_view bytes, int depth) const {
    constexpr int deepest = 16;
    for (const Element& element : split(bytes, depth > 0)) {
      if (element.type != MAT_T_MATRIX || depth == deepest) continue;
      check_numbers(split(element.data, true));
      check_arrays_in(element.data, depth + 1);
    }
  }

 private:
  struct Element {
    std::uint32_t type;
    std::string_view data;
  };

  std::uint32_t word(std::string_view bytes, std::size_t at) const {
    std::uint32_t value = 0;
    std::memcpy(&value, &bytes[at], sizeof value);
    return is_big_endian_ ? __builtin_bswap32(value) : value;
  }

  /// Some writers overstate the size of the last element inside an array, so that one is cut.
  std::vector<Element> split(std::string_view bytes, bool is_inside) const {
    std::vector<Element> elements;
    for (std::size_t at = 0; at + 8 <= bytes.size();) {
      const std::uint32_t tag = word(bytes, at);
      const bool is_packed = is_inside && tag > 0xffff;  // Its data shares the tag's eight bytes.
      const std::size_t size = is_packed ? std::min(tag >> 16, 4U) : word(bytes, at + 4);
      const std::size_t start = at + (is_packed ? 4 : 8);
      if (!is_inside && size > bytes.size() - start) throw Error("the file is truncated");
      elements.push_back({tag & 0xffff, bytes.substr(start, size)});
      at = is_inside ? (start + size + 7) / 8 * 8 : start + size;
    }
    return elements;
  }

  /// The parts of an array are its flags, shape and name, and then its real and imaginary numbers.
  void check_numbers(const std::vector<Element>& parts) const {
    if (parts.size() < 3 || parts[0].data.size() < 4) return;
    const std::uint32_t flags = word(parts[0].data, 0);
    if ((flags & 0xff) < MAT_C_DOUBLE || (flags & 0xff) > MAT_C_UINT64) return;
    double count = 1;
    for (std::size_t at = 0; at + 4 <= parts[1].data.size(); at += 4)
      count *= word(parts[1].data, at);
    const std::size_t end = (flags & MAT_F_COMPLEX) != 0 ? 5 : 4;
    for (std::size_t k = 3; k < end && count > 0; ++k) {
      if (k < parts.size() && parts[k].type <= MAT_T_UINT64 &&
          parts[k].data.size() == count * Mat_SizeOf(static_cast<matio_types>(parts[k].type)))
        continue;
      const std::string_view name = parts[2].data;
      throw Error("{} is damaged: it does not hold the {:.0f} numbers of its shape",
                  name.empty() ? "an array" : "the variable " + excerpt(name), count);
    }
  }

  bool is_big_endian_;
};

}  // namespace

void require_sound_elements(std::string_view file) {
  constexpr std::size_t header_size = 128;
  ElementTree(file.substr(header_size - 2, 2) == "MI").check_arrays_in(file.substr(header_size), 0);
}

}  // namespace irls::files::mat
