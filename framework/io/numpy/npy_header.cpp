#include "io/numpy/npy_header.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "io/text/text.hpp"
#include "irls/base/error.hpp"

namespace irls::files::npy {
namespace {

constexpr std::string_view magic = "\x93NUMPY";
constexpr std::size_t most_dimensions = 64;  // as in NumPy
constexpr auto npos = std::string_view::npos;

[[noreturn]] void reject_key(std::string_view key) {
  throw Error("the NPY header has no valid '{}'", key);
}

/// What follows a key of the header's Python dictionary.
std::string_view after_key(std::string_view dictionary, std::string_view key) {
  const std::size_t colon = dictionary.find(':', dictionary.find(key));
  if (colon == npos) reject_key(key);
  return trim(dictionary.substr(colon + 1));
}

void parse_type(std::string_view dictionary, Contents& contents) {
  const std::string_view value = after_key(dictionary, "descr");
  if (value.starts_with('[')) throw Error("the array has named fields; save a plain numeric array");
  const std::size_t end = value.find_first_of("'\"", 1);
  if (end == npos || end < 3 || value.find_first_of("<>|=") != 1) reject_key("descr");
  const std::string_view code = value.substr(2, end - 2);
  contents.big_endian = value[1] == '>';
  contents.kind = code[0];

  constexpr std::array numeric{"b1", "i1", "i2", "i4", "i8", "u1", "u2",
                               "u4", "u8", "f2", "f4", "f8", "c8", "c16"};
  const Index size = parse_integer(code.substr(1)).value_or(0);
  if (contents.kind == 'U' && size > 0 && size < Index{1} << 30) {
    contents.item_size = 4 * size;
  } else if (std::find(numeric.begin(), numeric.end(), code) != numeric.end()) {
    contents.item_size = size;
  } else {
    throw Error("the NumPy type {} is not supported; convert it with astype(float)", excerpt(code));
  }
}

std::vector<Index> parse_shape(std::string_view dictionary) {
  std::string_view rest = after_key(dictionary, "shape");
  if (!rest.starts_with('(') || rest.find(')') == npos) reject_key("shape");
  rest = trim(rest.substr(1, rest.find(')') - 1));
  std::vector<Index> shape;
  while (!rest.empty()) {
    const std::size_t comma = std::min(rest.find(','), rest.size());
    std::string_view word = trim(rest.substr(0, comma));
    if (word.ends_with('L')) word.remove_suffix(1);  // Python 2
    shape.push_back(parse_integer(word).value_or(-1));
    if (shape.back() < 0) reject_key("shape");
    if (shape.size() > most_dimensions)
      throw Error("the array has more than {} dimensions", most_dimensions);
    rest = trim(rest.substr(std::min(comma + 1, rest.size())));
  }
  return shape;
}

/// Removes the preamble and the dictionary from `bytes`, and returns the dictionary.
std::string_view take_dictionary(std::string_view& bytes) {
  if (!bytes.starts_with(magic)) throw Error("this is not an NPY array");
  const auto take = [&](std::size_t count) {
    if (bytes.size() < count) throw Error("the array is truncated inside its header");
    const std::string_view taken = bytes.substr(0, count);
    bytes.remove_prefix(count);
    return taken;
  };
  const int version = static_cast<unsigned char>(take(magic.size() + 2)[magic.size()]);
  if (version < 1 || version > 3) throw Error("NPY version {} is not supported", version);
  std::size_t length = 0;
  int shift = 0;
  for (const unsigned char byte : take(version == 1 ? 2 : 4)) {
    length |= std::size_t{byte} << shift;
    shift += 8;
  }
  return take(length);
}

}  // namespace

bool holds_numbers(std::string_view head) {
  const std::string_view type = after_key(take_dictionary(head), "descr");
  return type.size() > 2 && type[0] != '[' && std::string_view("biufc").find(type[2]) != npos;
}

Contents parse_header(std::string_view head, Index size) {
  std::string_view rest = head;
  const std::string_view dictionary = take_dictionary(rest);
  Contents contents{.start = std::ssize(head) - std::ssize(rest)};
  parse_type(dictionary, contents);
  const std::string_view order = after_key(dictionary, "fortran_order");
  contents.fortran_order = order.starts_with("True");
  if (!contents.fortran_order && !order.starts_with("False")) reject_key("fortran_order");
  contents.shape = parse_shape(dictionary);

  Index needed = contents.item_size;
  for (const Index extent : contents.shape) {
    if (__builtin_mul_overflow(needed, extent, &needed)) reject_key("shape");
  }
  if (const Index held = size - contents.start; needed != held) {
    throw Error("the array is {}: shape {} needs {} bytes of data, but there are {}",
                needed > held ? "truncated" : "too long", shape_text(contents.shape), needed, held);
  }
  contents.count = needed / contents.item_size;
  return contents;
}

std::string make_header(std::string_view type, const std::vector<Index>& shape) {
  constexpr std::size_t alignment = 64;
  std::string dictionary = fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': {}, }}",
                                       type, shape_text(shape));
  const std::size_t unpadded = magic.size() + 4 + dictionary.size() + 1;
  dictionary.append(alignment - unpadded % alignment, ' ') += '\n';
  const std::string version_and_length{1, 0, static_cast<char>(dictionary.size() % 256),
                                       static_cast<char>(dictionary.size() / 256)};
  return std::string(magic) + version_and_length + dictionary;
}

std::string shape_text(const std::vector<Index>& shape) {
  return fmt::format("({}{})", fmt::join(shape, ", "), shape.size() == 1 ? "," : "");
}

}  // namespace irls::files::npy
