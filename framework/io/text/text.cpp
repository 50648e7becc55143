#include "io/text/text.hpp"

#include <fast_float/fast_float.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <memory>

namespace irls::files {
namespace {

bool is_imaginary_unit(std::string_view text) { return text == "j" || text == "i"; }

void append_real(std::string& text, double value) {
  std::array<char, 32> digits{};
  text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
}

/// As in 1.0D+00 or 1.5d3. A code such as 12D4 has neither a point nor a sign, and is left alone.
void take_fortran_exponent(std::string_view mantissa, std::string_view& rest, double& value) {
  const bool is_signed = rest[1] == '+' || rest[1] == '-';
  const std::size_t first = is_signed ? 2 : 1;
  const std::size_t end = std::min(rest.find_first_not_of("0123456789", first), rest.size());
  if (end == first || mantissa.find_first_not_of("-.0123456789") != std::string_view::npos ||
      (!is_signed && mantissa.find('.') == std::string_view::npos))
    return;
  const std::string usual = (std::string(mantissa) + 'e').append(rest.substr(1, end - 1));
  fast_float::from_chars(usual.data(), usual.data() + usual.size(), value);
  rest.remove_prefix(end);
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  }
  return lower;
}

std::string composed(std::string text) {
  if (std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; })) return text;
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> result(
      utf8proc_NFC(reinterpret_cast<const utf8proc_uint8_t*>(text.c_str())), std::free);
  return result ? reinterpret_cast<const char*>(result.get()) : text;
}

bool matches_sentinel(Complex value, Complex sentinel) {
  if (value == sentinel) return true;
  constexpr double largest = 3.4028236e38;
  if (value.imag() != sentinel.imag() || !(std::abs(sentinel.real()) < largest)) return false;
  const auto single = [](double number) {
    constexpr double most = std::numeric_limits<float>::max();
    return static_cast<float>(std::clamp(number, -most, most));
  };
  return single(sentinel.real()) != sentinel.real() &&
         single(value.real()) == single(sentinel.real());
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
  const std::string_view mantissa(first, result.ptr);
  text = {result.ptr, last};
  if (text.size() > 1 && (text[0] == 'D' || text[0] == 'd'))
    take_fortran_exponent(mantissa, text, value);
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
