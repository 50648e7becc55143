// What each column of a text holds, from one pass over it.
#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "io/table/records.hpp"

namespace irls::files {

struct ColumnProfile {
  Index empty = 0;
  Index missing = 0;  ///< Empty, or a word such as NA.
  Index marks = 0;    ///< Other marks of a hole, and limits.
  Index limits = 0;
  Index texts = 0;
  Index codes = 0;  ///< Texts with a digit.
  Index numbers = 0;
  Index whole = 0;      ///< Numbers that are whole and not negative.
  Index times = 0;      ///< Numbers large enough to be Unix times.
  Index with_unit = 0;  ///< Numbers such as 5% or $5.
  Index padded = 0;     ///< Numbers such as 007.
  Index bracketed = 0;
  Index with_minus = 0;
  std::string unit;
  bool has_other_unit = false;
  double least = HUGE_VAL;
  double largest = -HUGE_VAL;
  double sum = 0;
  /// The first record with a number that needs a decimal point, a decimal comma, or that reads
  /// differently with each.
  std::optional<Index> point, comma, either_comma, either_point;

  void add(Field field, Index record, const Dialect& dialect);
  Index holes() const { return missing + marks; }
  /// Why its numbers cannot be read as one quantity, or null.
  const char* style_conflict() const;
  bool is_text() const {
    return texts > numbers || (numbers == 0 && marks > 0) || style_conflict() != nullptr;
  }
  bool is_blank() const { return texts + numbers + marks == 0 && empty == missing; }
  bool is_whole() const { return numbers > 0 && whole == numbers; }
  bool has_years() const { return is_whole() && least >= 1800 && largest <= 2100; }
  bool has_packed_dates() const {
    return is_whole() && least >= 1800'01'01 && largest <= 2100'12'31 && !has_bad_date;
  }
  /// Whether every line has a name or a whole number.
  bool could_be_ids() const {
    return texts + marks > 0 ? empty == 0 && (is_text() || missing == 0)
                             : missing == 0 && whole == numbers;
  }

  bool has_bad_date = false;
};

using Profile = std::vector<ColumnProfile>;

/// The columns below the first record, which could be a header. Empty records do not count.
Profile profile_columns(const Records& records);

/// Whether the first record is one field shorter than the next, as in R's tables.
bool lacks_corner(const Records& records, const Profile& profile);

/// Sets the decimal mark from the numbers in `fields`, unless it is known. Throws if they leave it
/// open.
void settle_decimal(Records& records, Profile profile, std::span<const Index> fields, bool header);

/// The field that `flag` chooses by its name in `header`, or by its number from 1.
Index find_field(std::string_view flag, const std::string& choice, std::vector<std::string> header,
                 Index width);

}  // namespace irls::files
