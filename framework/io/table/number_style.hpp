// Numbers as accounts and spreadsheets show them: $1,414.00, 39.2% or (4.0).
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace irls::files {

struct NumberStyle {
  /// A currency or a percent sign, with the blank that parts it from the digits.
  std::string before;
  std::string after;
  /// A negative number stands in brackets.
  bool brackets = false;
  /// What parts the thousands, or 0.
  char grouping = '\0';
  int decimals = 0;

  bool has_unit() const { return !before.empty() || !after.empty(); }
  /// Takes in what another number of the same column shows.
  void merge(const NumberStyle& other);
};

struct StyledNumber {
  std::string_view digits;
  bool is_negative = false;
  NumberStyle style;
};

/// Nothing if the text has neither a unit nor brackets. The digits are still to be checked.
std::optional<StyledNumber> split_style(std::string_view text);

/// The grouping and the decimals of digits that have this decimal mark.
NumberStyle style_of_digits(std::string_view digits, char decimal);

/// For a style with a unit.
std::string in_style(double value, const NumberStyle& style, char decimal);

}  // namespace irls::files
