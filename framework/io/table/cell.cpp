#include "io/table/cell.hpp"

#include <algorithm>
#include <array>
#include <boost/algorithm/string/replace.hpp>

#include "io/entries.hpp"
#include "io/table/guard.hpp"
#include "io/table/number_style.hpp"

namespace irls::files {
namespace {

constexpr auto npos = std::string_view::npos;
constexpr std::string_view decimal_digits = "0123456789";

bool is_usual_missing_word(std::string_view text) {
  constexpr std::array words{"na", "n/a", "null", "none", "#n/a", "#na", "<na>", "?", "\\n"};
  return text.size() <= 4 && std::find(words.begin(), words.end(), lower_case(text)) != words.end();
}

/// The marks of statistics offices, spreadsheets, SAS and Stata.
bool is_hole_mark(std::string_view text) {
  if (text.size() > 14) return false;
  if (text.find_first_not_of("-.*#?_/:") == npos) return true;
  if (text.size() == 2 && text[0] == '.' && std::isalpha(static_cast<unsigned char>(text[1])) != 0)
    return true;
  if (text.starts_with('#') && (text.ends_with('!') || text.ends_with('?'))) return true;
  return text.starts_with("Err:5") || is_one_of(text, {"–",
                                                       "—",
                                                       "…",
                                                       "\u2212",
                                                       "n.a.",
                                                       "n.a",
                                                       "n/d",
                                                       "n.d.",
                                                       "nd",
                                                       "nr",
                                                       "n.r.",
                                                       "nat",
                                                       "(na)",
                                                       "(x)",
                                                       "(d)",
                                                       "(s)",
                                                       "[x]",
                                                       "[c]",
                                                       "missing",
                                                       "unknown",
                                                       "no data",
                                                       "not available",
                                                       "not applicable",
                                                       "#nv",
                                                       "1.#qnan",
                                                       "-1.#qnan",
                                                       "1.#ind",
                                                       "-1.#ind"});
}

/// With either mark while the decimal mark is unknown.
std::optional<Complex> parse_with(std::string_view text, char decimal) {
  const auto number = parse_spelled(text, decimal == ',' ? ',' : '.');
  return number || decimal != '\0' ? number : parse_spelled(text, ',');
}

/// Removes the marks from a leading 1,234,567, if its groups are regular.
void ungroup(std::string& text, char mark) {
  const std::size_t first = text.find_first_not_of("+-");
  std::size_t at = text.find_first_not_of(decimal_digits, first);
  if (at == npos || at == first || at - first > 3 || text[first] == '0') return;
  const char used = text[at];
  if (used != mark && used != ' ' && used != '\'') return;
  std::string plain = text.substr(0, at);
  for (; text[at] == used &&
         std::min(text.find_first_not_of(decimal_digits, at + 1), text.size()) == at + 4;
       at += 4)
    plain.append(text, at + 1, 3);
  text = plain.append(text, at);
}

}  // namespace

std::optional<Complex> parse_spelled(std::string_view text, char decimal) {
  if (decimal == '.' || text.find('.') == npos) {
    if (const auto plain = parse_complex(text)) return plain;
  }
  if (text.find_first_of(decimal_digits) == npos) return std::nullopt;
  std::string plain(text);
  boost::replace_all(plain, "\u2212", "-");
  boost::replace_all(plain, "\u2019", "'");
  for (const char* space : {"\u00A0", "\u202F"}) boost::replace_all(plain, space, " ");
  plain = std::string(trim(plain));
  const char grouping = decimal == '.' ? ',' : '.';
  ungroup(plain, grouping);
  if (plain.find(grouping) != npos) return std::nullopt;
  std::replace(plain.begin(), plain.end(), decimal, '.');
  return parse_complex(plain);
}

std::string in_quotes(std::string_view text) {
  return '"' + boost::replace_all_copy(std::string(text), "\"", "\"\"") + '"';
}

std::string csv_text(const std::string& text) {
  std::string field = guarded_text(text, ',');
  return field.find_first_of(",\"\r\n") == npos ? field : in_quotes(field);
}

TableCell::TableCell(Field field, const Dialect& dialect) {
  const std::string_view text = trim(field.content());
  const std::vector<std::string>& words = dialect.missing;
  if (text.empty()) return;
  if (!words.empty() && std::find(words.begin(), words.end(), lower_case(text)) != words.end())
    return;
  const auto number = parse_with(text, dialect.decimal);
  if (!number) {
    if (!is_usual_missing_word(text)) read_unusual(text, dialect.decimal);
    return;
  }
  const auto same_number = [&](const std::string& word) {
    const auto sentinel = parse_complex(word);
    return sentinel && matches_sentinel(*number, *sentinel);
  };
  if (std::isnan(number->real()) || std::isnan(number->imag()) ||
      std::any_of(words.begin(), words.end(), same_number)) {
    return;
  }
  value = *number;
  kind =
      text.back() == 'i' || text.back() == 'j' || text.back() == ')' ? Kind::complex : Kind::real;
}

void TableCell::read_unusual(std::string_view text, char decimal) {
  const auto take = [&](std::string_view digits, double sign) {
    const auto number = parse_with(trim(digits), decimal);
    const bool is_plain = number && number->imag() == 0 && is_finite(*number);
    if (is_plain) value = sign * number->real() + 0.0;
    return is_plain;
  };
  const bool has_digit = text.find_first_of(decimal_digits) != npos;
  for (const std::string_view sign : {"<=", ">=", "<", ">", "≤", "≥"}) {
    if (has_digit && text.starts_with(sign) && take(text.substr(sign.size()), 1)) {
      form = Form::limit;
      return;
    }
  }
  const auto styled = has_digit || text.ends_with('-') ? split_style(text) : std::nullopt;
  if (styled && take(styled->digits, styled->is_negative ? -1 : 1)) {
    kind = Kind::real;
    form = Form::styled;
  } else if (is_hole_mark(text)) {
    form = Form::mark;
  } else {
    kind = Kind::text;
  }
}

TableCell numeric_cell(const Records& records, Index record, const Fields& fields, Index field,
                       std::string_view advice) {
  const TableCell cell(fields[field], records.dialect());
  if (!cell.is_text() && !is_infinite(cell.value)) return cell;
  const std::string place = records.place(record, field);
  const std::string shown = excerpt(fields[field].text());
  if (cell.is_number()) throw Error("{}: the value {} is infinite", place, shown);
  if (TableCell(fields[field], {}).is_number()) {
    throw Error("{}: {} is not a number with `read.decimal` '{}'", place, shown,
                records.dialect().decimal);
  }
  throw Error("{}: {} is not a number; if it marks a hole, name it with `read.missing`; {}", place,
              shown, advice);
}

}  // namespace irls::files
