// What each column of a text holds, from one pass over it.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "io/table/records.hpp"

namespace irls::files {

struct ColumnProfile {
  Index empty = 0;
  Index missing = 0;  ///< Empty, or a word such as NA.
  Index texts = 0;
  Index numbers = 0;
  Index whole = 0;      ///< Numbers that are whole and not negative.
  Index times = 0;      ///< Numbers large enough to be Unix times.
  Index with_unit = 0;  ///< Texts such as 5% or $5.
  /// The first record with a number that needs a decimal point, a decimal comma, or that reads
  /// differently with each.
  std::optional<Index> point, comma, either_comma, either_point;

  void add(Field field, Index record, const Dialect& dialect);
  bool is_text() const { return texts > numbers; }
  bool is_blank() const { return texts + numbers == 0 && empty == missing; }
  /// Whether every line has a name or a whole number.
  bool could_be_ids() const {
    return texts > 0 ? empty == 0 && (is_text() || missing == 0) : missing == 0 && whole == numbers;
  }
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
Index find_field(std::string_view flag, const std::string& choice,
                 const std::vector<std::string>& header, Index width);

}  // namespace irls::files
