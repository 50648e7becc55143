#include "io/numpy/npy.hpp"

#include <algorithm>
#include <bit>
#include <boost/locale/encoding_utf.hpp>
#include <cmath>
#include <cstring>

#include "base/memory.hpp"
#include "io/array/stored_array.hpp"
#include "io/numpy/npy_header.hpp"
#include "irls/base/error.hpp"

namespace irls::files::npy {
namespace {

static_assert(std::endian::native == std::endian::little, "arrays are written as they are held");

std::uint64_t load_bits(const char* bytes, Index size, bool big_endian) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, bytes, size);
  return big_endian ? __builtin_bswap64(bits) >> (64 - 8 * size) : bits;
}

template <class T>
std::string_view bytes_of(std::span<const T> items) {
  return {reinterpret_cast<const char*>(items.data()), items.size_bytes()};
}

template <class To, class From>
std::basic_string<To> recode(const std::basic_string<From>& text) {
  namespace conv = boost::locale::conv;
  try {
    return conv::utf_to_utf<To>(text, conv::stop);
  } catch (const conv::conversion_error&) {
    throw Error("a name is not valid Unicode");
  }
}

}  // namespace

StoredArray open(const Bytes& bytes) {
  const Contents contents = parse_header(bytes.head(longest_header), bytes.size());
  if (contents.kind == 'U') throw Error("the array holds text, not numbers");
  const Coding coding{{contents.kind, contents.item_size, contents.big_endian}};
  return {{contents.shape}, {coding}, bytes, contents.start, contents.fortran_order};
}

Array decode_numbers(std::string_view bytes) { return open({nullptr, bytes}).whole(); }

std::vector<std::string> decode_strings(std::string_view bytes) {
  const Contents contents = parse_header(bytes, std::ssize(bytes));
  if (contents.kind != 'U' || contents.shape.size() != 1) {
    throw Error("the array is not a vector of Unicode strings");
  }
  std::vector<std::string> strings;
  for (Index k = 0; k < contents.count; ++k) {
    const char* item = bytes.data() + contents.start + k * contents.item_size;
    std::u32string wide;
    for (Index at = 0; at < contents.item_size; at += 4) {
      wide += static_cast<char32_t>(load_bits(item + at, 4, contents.big_endian));
    }
    wide.erase(wide.find_last_not_of(U'\0') + 1);
    strings.push_back(recode<char>(wide));
  }
  return strings;
}

std::string number_header(const std::vector<Index>& shape, bool complex) {
  return make_header(complex ? "<c16" : "<f8", shape);
}

std::string number_data(const Numbers& numbers) {
  if (!numbers.is_complex()) return std::string(bytes_of<double>(numbers.real));
  std::vector<Complex> pairs(numbers.size());
  for (Index k = 0; k < numbers.size(); ++k) pairs[k] = numbers.at<Complex>(k);
  return std::string(bytes_of<Complex>(pairs));
}

std::string encode(const std::vector<Index>& shape, const Numbers& numbers) {
  return number_header(shape, numbers.is_complex()) + number_data(numbers);
}

std::string encode(const std::vector<Index>& shape, std::span<const std::int32_t> integers) {
  return make_header("<i4", shape).append(bytes_of(integers));
}

std::string encode(const std::vector<std::string>& strings) {
  std::vector<std::u32string> wide;
  std::size_t width = 1;
  for (const std::string& text : strings) {
    width = std::max(width, wide.emplace_back(recode<char32_t>(text)).size());
  }
  if (8.0 * width * strings.size() > memory_limit())
    throw Error("a name has {} characters, and padding all to that would not fit in memory", width);
  std::string bytes = make_header(fmt::format("<U{}", width), {std::ssize(strings)});
  for (const std::u32string& text : wide) {
    bytes.append(bytes_of<char32_t>(text)).append(4 * (width - text.size()), '\0');
  }
  return bytes;
}

}  // namespace irls::files::npy
