#include "io/table/number_style.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "io/text/text.hpp"

namespace irls::files {
namespace {

constexpr std::array<std::string_view, 20> known_units{"%",  "‰",  "US$", "R$",  "A$",  "C$",  "$",
                                                       "€",  "£",  "¥",   "₹",   "₩",   "₽", "₺",
                                                       "zł", "kr", "CHF", "USD", "EUR", "GBP"};
constexpr std::array<std::string_view, 3> known_blanks{" ", "\u00A0", "\u202F"};

/// Moves the first of `words` that stands at that end of `text` into `taken`.
bool take_end(std::string_view& text, const auto& words, bool at_front, std::string& taken) {
  for (const std::string_view word : words) {
    if (!(at_front ? text.starts_with(word) : text.ends_with(word))) continue;
    taken.insert(at_front ? taken.size() : 0, word);
    text = text.substr(at_front ? word.size() : 0, text.size() - word.size());
    return true;
  }
  return false;
}

void take_sign(StyledNumber& number) {
  std::string_view& text = number.digits;
  if (number.is_negative) return;
  number.style.brackets = text.size() > 2 && text.front() == '(' && text.back() == ')';
  if (number.style.brackets) text = trim(text.substr(1, text.size() - 2));
  std::string sign;
  number.is_negative = number.style.brackets ||
                       (text.size() > 1 && take_end(text, std::array{"-", "\u2212"}, true, sign));
}

}  // namespace

void NumberStyle::merge(const NumberStyle& other) {
  if (!has_unit()) {
    before = other.before;
    after = other.after;
  }
  brackets = brackets || other.brackets;
  grouping = std::max(grouping, other.grouping);
  decimals = std::max(decimals, other.decimals);
}

std::optional<StyledNumber> split_style(std::string_view text) {
  StyledNumber number{text};
  take_sign(number);
  for (const bool at_front : {true, false}) {
    std::string& unit = at_front ? number.style.before : number.style.after;
    if (number.style.has_unit() || !take_end(number.digits, known_units, at_front, unit)) continue;
    take_end(number.digits, known_blanks, at_front, unit);
    number.digits = trim(number.digits);
    take_sign(number);
  }
  if (!number.style.has_unit() && !number.style.brackets) return std::nullopt;
  if (number.digits == "-" && !number.style.before.empty()) number.digits = "0";  // as in accounts
  if (number.is_negative && number.digits.find_first_of("+-") == 0) return std::nullopt;
  return number;
}

NumberStyle style_of_digits(std::string_view digits, char decimal) {
  NumberStyle style;
  const std::size_t mark = digits.find(decimal);
  if (mark != std::string_view::npos) style.decimals = std::min<int>(digits.size() - mark - 1, 15);
  const std::size_t group = digits.substr(0, mark).find_first_of(",. '");
  if (group != std::string_view::npos) style.grouping = digits[group];
  return style;
}

std::string in_style(double value, const NumberStyle& style, char decimal) {
  std::string digits = fmt::format("{:.{}f}", std::abs(value), style.decimals);
  const bool is_negative = value < 0 && digits.find_first_not_of("0.") != std::string::npos;
  const std::size_t point = std::min(digits.find('.'), digits.size());
  if (point < digits.size()) digits[point] = decimal;
  for (std::size_t at = point; style.grouping != '\0' && at > 3; at -= 3)
    digits.insert(at - 3, 1, style.grouping);
  digits = style.before + digits + style.after;
  if (!is_negative) return digits;
  return style.brackets ? "(" + digits + ")" : "-" + digits;
}

}  // namespace irls::files
