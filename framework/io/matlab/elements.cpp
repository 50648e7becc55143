#include "io/matlab/elements.hpp"

#include <matio.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cmath>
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
      if (element.type == MAT_T_COMPRESSED && depth == 0) check_compressed(element.data);
      if (element.type != MAT_T_MATRIX || depth == deepest) continue;
      check_shape(split(element.data, true));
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

  /// Up to `most` bytes. What is wrong with the stream itself is left for matio to find.
  static std::string inflated(std::string_view packed, std::size_t most) {
    constexpr std::size_t best_ratio = 1040;
    std::string bytes(std::min(most, best_ratio * packed.size()), '\0');
    uLongf size = bytes.size();
    uncompress(reinterpret_cast<Bytef*>(bytes.data()), &size,
               reinterpret_cast<const Bytef*>(packed.data()), packed.size());
    bytes.resize(size);
    return bytes;
  }

  void check_compressed(std::string_view packed) const {
    const std::string tag = inflated(packed, 8);
    if (tag.size() < 8 || word(tag, 0) != MAT_T_MATRIX) return;
    const std::string whole = inflated(packed, std::size_t{8} + word(tag, 4));
    const std::string_view array = std::string_view(whole).substr(8);
    check_shape(split(array, true));
    check_arrays_in(array, 1);
  }

  std::vector<Element> split(std::string_view bytes, bool is_inside) const {
    std::vector<Element> elements;
    for (std::size_t at = 0; at + 8 <= bytes.size();) {
      const std::uint32_t tag = word(bytes, at);
      const bool is_packed = is_inside && tag > 0xffff;  // Its data shares the tag's eight bytes.
      const std::size_t size = is_packed ? std::min(tag >> 16, 4U) : word(bytes, at + 4);
      const std::size_t start = at + (is_packed ? 4 : 8);
      if (size > bytes.size() - start)
        throw Error("the file is {}", is_inside ? "damaged" : "truncated");
      elements.push_back({tag & 0xffff, bytes.substr(start, size)});
      at = is_inside ? (start + size + 7) / 8 * 8 : start + size;
    }
    return elements;
  }

  /// The parts of an array are its flags, shape and name, and then its real and imaginary numbers,
  /// its cells, or the names and values of its fields.
  void check_shape(const std::vector<Element>& parts) const {
    if (parts.empty()) return;
    // matio takes the flags to be eight bytes, and so would read another shape than this does.
    if (parts.size() < 3 || parts[0].data.size() != 8) throw Error("the file is damaged");
    double count = 1;
    for (std::size_t at = 0; at + 4 <= parts[1].data.size(); at += 4)
      count *= word(parts[1].data, at);
    if (count == 0 || holds(count, word(parts[0].data, 0), parts)) return;
    const std::string_view name = parts[2].data;
    throw Error("{} is damaged: it does not hold the {:.0f} values of its shape",
                name.empty() ? "an array" : "the variable " + excerpt(name), count);
  }

  static bool holds(double count, std::uint32_t flags, const std::vector<Element>& parts) {
    const auto has_numbers = [&](std::size_t k) {
      // The size of an unknown type is 0, and no numbers would then fill any shape.
      return k < parts.size() && parts[k].type <= MAT_T_UINT64 && !parts[k].data.empty() &&
             parts[k].data.size() == count * Mat_SizeOf(static_cast<matio_types>(parts[k].type));
    };
    const std::uint32_t kind = flags & 0xff;
    if (kind >= MAT_C_DOUBLE && kind <= MAT_C_UINT64)
      return has_numbers(3) && ((flags & MAT_F_COMPLEX) == 0 || has_numbers(4));
    const bool has_fields = kind == MAT_C_STRUCT && parts.size() > 4 && !parts[4].data.empty();
    return (kind != MAT_C_CELL && kind != MAT_C_FUNCTION && !has_fields) || count <= parts.size();
  }

  bool is_big_endian_;
};

/// Each array of version 4 has five words, which are its type, rows, columns, whether it is complex
/// and the length of its name. The name and the numbers follow.
void check_version_4(std::string_view bytes) {
  constexpr std::array number_sizes{8, 4, 4, 2, 2, 1};
  std::array<std::uint32_t, 5> header{};
  while (bytes.size() >= sizeof header) {
    std::memcpy(header.data(), bytes.data(), sizeof header);
    if (header[0] > 9999) {
      for (std::uint32_t& word : header) word = __builtin_bswap32(word);
    }
    const auto [type, rows, cols, imaginary, name_size] = header;
    const std::size_t precision = type / 10 % 10;
    const bool is_known = type <= 9999 && precision < number_sizes.size();
    const double numbers = (imaginary != 0 ? 2.0 : 1.0) * rows * cols;
    const double size =
        is_known ? sizeof header + name_size + numbers * number_sizes[precision] : HUGE_VAL;
    if (size > bytes.size()) throw Error("this is not a MATLAB file, or it is truncated");
    bytes.remove_prefix(static_cast<std::size_t>(size));
  }
}

}  // namespace

void require_sound_elements(std::string_view file) {
  using namespace std::string_view_literals;
  constexpr std::size_t header_size = 128;
  const std::string_view mark = file.size() < header_size ? "" : file.substr(header_size - 4, 4);
  if (mark == "\0\1IM"sv || mark == "\1\0MI"sv) {
    ElementTree(mark.ends_with("MI")).check_arrays_in(file.substr(header_size), 0);
  } else if (mark != "\0\2IM"sv && mark != "\2\0MI"sv) {
    check_version_4(file);
  }
}

}  // namespace irls::files::mat
