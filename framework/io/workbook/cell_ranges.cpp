#include "io/workbook/cell_ranges.hpp"

#include <algorithm>
#include <optional>

#include "io/text/text.hpp"
#include "io/workbook/package.hpp"

namespace irls::files::xlsx {
namespace {

/// One end of a range, which may lack its row or its column.
struct Corner {
  std::optional<Index> row;
  std::optional<Index> col;
};

std::optional<Corner> corner_in(std::string_view word, Shape shift) {
  const auto take_dollar = [&] {
    const bool has_one = word.starts_with('$');
    word.remove_prefix(has_one ? 1 : 0);
    return has_one;
  };
  Corner corner;
  bool is_fixed = take_dollar();
  const std::size_t letters =
      std::min(word.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ"), word.size());
  if (letters > 3) return std::nullopt;
  if (letters > 0) {
    Index number = 0;
    for (const char letter : word.substr(0, letters)) number = 26 * number + (letter - 'A' + 1);
    corner.col = number - 1 + (is_fixed ? 0 : shift.cols);
    word.remove_prefix(letters);
    is_fixed = take_dollar();
  }
  if (word.empty()) return corner;
  const Index number = parse_integer(word).value_or(0);
  if (number < 1 || number > most_rows) return std::nullopt;
  corner.row = number - 1 + (is_fixed ? 0 : shift.rows);
  return corner;
}

std::optional<CellRange> range_in(std::string_view word, Shape shift) {
  const std::size_t colon = word.find(':');
  const auto first = corner_in(word.substr(0, colon), shift);
  const auto last = corner_in(word.substr(colon + 1), shift);
  if (!first || !last || (colon == std::string_view::npos && !(first->row && first->col)))
    return std::nullopt;
  const auto [top, bottom] =
      std::minmax({first->row.value_or(0), last->row.value_or(most_rows - 1)});
  const auto [left, right] =
      std::minmax({first->col.value_or(0), last->col.value_or(most_cols - 1)});
  return CellRange{top, left, bottom, right};
}

bool is_word_character(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c < 0 ||
         std::string_view("$:_.!").find(c) != std::string_view::npos;
}

}  // namespace

std::vector<CellRange> ranges_in(std::string_view formula, Shape shift, Index row) {
  std::vector<CellRange> ranges;
  while (!formula.empty()) {
    const char first = formula.front();
    std::size_t length = std::ranges::find_if_not(formula, is_word_character) - formula.begin();
    if (first == '"' || first == '\'') {
      length = std::min(formula.find(first, 1), formula.size() - 1) + 1;
    } else if (first == '[') {
      length = std::min(formula.find(']'), formula.size() - 1) + 1;
      const bool is_own_row = formula.find('@') != std::string_view::npos ||
                              formula.find("This Row") != std::string_view::npos;
      ranges.push_back({is_own_row ? row : 0, 0, is_own_row ? row : most_rows - 1, most_cols - 1});
      if (formula.starts_with("[[")) length = std::min(formula.find("]]"), formula.size() - 2) + 2;
    } else if (length > 0 && !formula.substr(length).starts_with('(')) {
      // The name of another sheet leaves a ! in the word, which is then no range.
      if (const auto range = range_in(formula.substr(0, length), shift)) ranges.push_back(*range);
    }
    formula.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return ranges;
}

}  // namespace irls::files::xlsx
