// Words and numbers in text files. Nothing here depends on the locale.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>

#include "irls/base/data.hpp"

namespace irls::files {

inline bool is_blank(char c) { return c == ' ' || c == '\t'; }

inline std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text);

/// In Unicode's normal form C, in which texts that look the same are equal.
std::string composed(std::string text);

template <class Words = std::initializer_list<std::string_view>>
bool is_one_of(std::string_view text, const Words& lower_case_words) {
  return std::ranges::count(lower_case_words, lower_case(text)) > 0;
}

/// Whether a value is the sentinel, or what single precision makes of it.
bool matches_sentinel(Complex value, Complex sentinel);

/// The start of `text`, quoted and safe to print in a message.
std::string excerpt(std::string_view text);

/// Removes a real number from the front of `text`.
std::optional<double> take_real(std::string_view& text);

/// Each parser takes the whole of `text` or returns nothing. NaN and infinity count as numbers.
std::optional<double> parse_real(std::string_view text);
/// Also takes a whole number that is written as a real, such as 3.0.
std::optional<Index> parse_integer(std::string_view text);
/// Takes 1, 2j, 1+2j, 1+2i and (1+2j).
std::optional<Complex> parse_complex(std::string_view text);

enum class ComplexStyle {
  pair,  ///< 1 2
  sum,   ///< 1+2j
};

/// Appends number k in the fewest digits that read back to the same bits.
void append_number(std::string& text, const Numbers& numbers, Index k, ComplexStyle style);

/// The usual length of what append_number writes for a real number, with a separator.
inline constexpr int typical_number_length = 20;

/// Appends the row and the column of cell k, counted from 1, each followed by `separator`.
void append_cell(std::string& text, const Cells& cells, Index k, char separator);

}  // namespace irls::files
