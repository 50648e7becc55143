#include "io/text/text.hpp"

#include <fast_float/fast_float.h>

#include <array>
#include <charconv>
#include <cmath>

namespace irls::files {
namespace {

bool is_imaginary_unit(std::string_view text) { return text == "j" || text == "i"; }

void append_real(std::string& text, double value) {
  std::array<char, 32> digits{};
  text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  }
  return lower;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t limit = 40;
  std::string shown = "'";
  for (const unsigned char byte : text) {
    const bool inside_character = (byte & 0xC0) == 0x80;
    if (shown.size() > (inside_character ? limit + 3 : limit)) return shown + "...'";
    shown += byte < ' ' || byte == 0x7F ? ' ' : static_cast<char>(byte);
  }
  return shown + "'";
}

std::optional<double> take_real(std::string_view& text) {
  const char* first = text.data();
  const char* last = first + text.size();
  if (text.starts_with('+') && !text.starts_with("+-")) ++first;
  double value = 0;
  const auto result = fast_float::from_chars(first, last, value);
  if (result.ec == std::errc::invalid_argument) return std::nullopt;
  text = {result.ptr, last};
  return value;
}

std::optional<double> parse_real(std::string_view text) {
  const auto value = take_real(text);
  return text.empty() ? value : std::nullopt;
}

std::optional<Index> parse_integer(std::string_view text) {
  Index whole = 0;
  const char* last = text.data() + text.size();
  const auto result = std::from_chars(text.data(), last, whole);
  if (result.ec == std::errc() && result.ptr == last) return whole;
  const auto real = parse_real(text);
  if (!real || *real != std::trunc(*real) || std::abs(*real) > 0x1p53) return std::nullopt;
  return static_cast<Index>(*real);
}

std::optional<Complex> parse_complex(std::string_view text) {
  // In accounts, (5) is minus five: brackets are taken only around an imaginary part.
  if (text.starts_with('(') && (text.ends_with("j)") || text.ends_with("i)"))) {
    text = text.substr(1, text.size() - 2);
  }
  const auto first = take_real(text);
  if (!first) return std::nullopt;
  if (text.empty()) return Complex(*first, 0);
  if (is_imaginary_unit(text)) return Complex(0, *first);
  if (text.front() != '+' && text.front() != '-') return std::nullopt;
  const auto second = take_real(text);
  if (!second || !is_imaginary_unit(text)) return std::nullopt;
  return Complex(*first, *second);
}

void append_number(std::string& text, const Numbers& numbers, Index k, ComplexStyle style) {
  append_real(text, numbers.real[k]);
  if (!numbers.is_complex()) return;
  if (style == ComplexStyle::pair) {
    text += ' ';
  } else if (!std::signbit(numbers.imag[k])) {
    text += '+';
  }
  append_real(text, numbers.imag[k]);
  if (style == ComplexStyle::sum) text += 'j';
}

void append_cell(std::string& text, const Cells& cells, Index k, char separator) {
  text.append(std::to_string(cells.row[k] + 1)) += separator;
  text.append(std::to_string(cells.col[k] + 1)) += separator;
}

}  // namespace irls::files
