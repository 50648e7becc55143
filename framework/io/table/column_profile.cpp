#include "io/table/column_profile.hpp"

#include <algorithm>
#include <cmath>

#include "io/table/cell.hpp"
#include "io/table/number_style.hpp"

namespace irls::files {
namespace {

/// Counts the number's style, and returns its digits.
std::string_view note_style(ColumnProfile& column, std::string_view text) {
  const StyledNumber number = split_style(text).value_or(StyledNumber{text});
  column.bracketed += static_cast<Index>(number.style.brackets);
  if (!number.style.has_unit()) return number.digits;
  const std::string unit(trim(number.style.before + number.style.after));
  if (column.with_unit++ == 0) column.unit = unit;
  column.has_other_unit = column.has_other_unit || unit != column.unit;
  return number.digits;
}

void note_value(ColumnProfile& column, double value, bool is_real) {
  ++column.numbers;
  column.whole += static_cast<Index>(value >= 0 && value == std::trunc(value) && is_real);
  column.times += static_cast<Index>(value >= 1e8);
  column.least = std::min(column.least, value);
  column.largest = std::max(column.largest, value);
  column.sum += value;
  if (column.has_bad_date) return;
  const int packed = value >= 0 && value < 1e8 ? static_cast<int>(value) % 10'000 : 0;
  column.has_bad_date = packed < 101 || packed > 1231 || packed % 100 == 0 || packed % 100 > 31;
}

}  // namespace

const char* ColumnProfile::style_conflict() const {
  if (has_other_unit) return "different units";
  if (with_unit > 0 && unit == "%" && 10 * with_unit < 9 * numbers)
    return "both percentages and bare numbers";
  if (bracketed > 0 && with_minus > 0) return "both brackets and minus signs";
  return bracketed > 0 && bracketed == numbers && with_unit == 0 ? "only numbers in brackets"
                                                                 : nullptr;
}

void ColumnProfile::add(Field field, Index record, const Dialect& dialect) {
  const TableCell cell(field, dialect);
  std::string_view text = trim(field.content());
  if (cell.is_missing()) {
    ++(cell.could_be_text() ? marks : missing);
    limits += static_cast<Index>(cell.form == TableCell::Form::limit);
    empty += static_cast<Index>(text.empty());
    return;
  }
  if (cell.is_text()) {
    ++texts;
    codes += static_cast<Index>(text.find_first_of("0123456789") != std::string_view::npos);
    return;
  }
  with_minus += static_cast<Index>(text.starts_with('-'));
  padded +=
      static_cast<Index>(text.size() > 2 && text[0] == '0' && std::isdigit(text[1] & 255) != 0);
  if (cell.form == TableCell::Form::styled) text = note_style(*this, text);
  note_value(*this, cell.value.real(), cell.kind == TableCell::Kind::real);
  const bool has_comma = text.find(',') != std::string_view::npos;
  if (!has_comma && (point || text.find('.') == std::string_view::npos)) return;
  const bool with_point = parse_spelled(text, '.').has_value();
  const bool with_comma = parse_spelled(text, ',').has_value();
  auto& either = has_comma ? either_comma : either_point;
  auto& decided = with_comma ? comma : point;
  auto& first = with_comma && with_point ? either : decided;
  if (!first) first = record;
}

Profile profile_columns(const Records& records) {
  Profile profile(records[std::min<Index>(1, records.size() - 1)].size());
  Fields fields;
  for (Index record = 1; record < records.size(); ++record) {
    records.split(record, fields);
    if (is_empty(fields)) continue;
    for (std::size_t k = 0; k < std::min(fields.size(), profile.size()); ++k) {
      profile[k].add(fields[k], record, records.dialect());
    }
  }
  return profile;
}

bool lacks_corner(const Records& records, const Profile& profile) {
  return records[0].size() + 1 == profile.size() && !profile.back().is_blank();
}

void settle_decimal(Records& records, Profile profile, std::span<const Index> fields, bool header) {
  if (records.dialect().decimal != '\0') return;
  const Fields top = records[0];
  for (std::size_t k = 0; !header && k < std::min(top.size(), profile.size()); ++k) {
    profile[k].add(top[k], 0, records.dialect());
  }
  const auto witness = [&](std::optional<Index> ColumnProfile::*kind) -> std::string {
    for (const Index field : fields) {
      if (field >= std::ssize(profile)) continue;
      if (const auto record = profile[field].*kind) {
        return fmt::format("{}: {}", records.place(*record, field),
                           excerpt(records[*record][field].content()));
      }
    }
    return {};
  };
  const std::string point = witness(&ColumnProfile::point);
  const std::string comma = witness(&ColumnProfile::comma);
  if (!point.empty() && !comma.empty()) {
    throw Error(
        "{} has a decimal comma, but {} has a decimal point; use one mark, or leave a column out "
        "with `read.pass_through`",
        comma, point);
  }
  if (point.empty() && comma.empty()) {
    std::string open = witness(&ColumnProfile::either_comma);
    if (open.empty() && records.dialect().delimiter == ";")
      open = witness(&ColumnProfile::either_point);
    if (!open.empty()) {
      throw Error(
          "{} could have a decimal mark or a thousands mark; set `read.decimal = .` or "
          "`read.decimal = ,`",
          open);
    }
  }
  const bool whole_numbers = point.empty() && comma.empty();
  records.set_decimal(
      !comma.empty() || (whole_numbers && records.dialect().delimiter == ";") ? ',' : '.');
}

Index find_field(std::string_view flag, const std::string& choice, std::vector<std::string> header,
                 Index width) {
  for (std::string& name : header) name = composed(name);
  const auto named = std::find(header.begin(), header.end(), composed(choice));
  if (named != header.end()) {
    if (std::count(named, header.end(), *named) > 1) {
      throw Error("{}: several columns are named {}; use a number", flag, excerpt(choice));
    }
    return named - header.begin();
  }
  const Index number = parse_integer(choice).value_or(0);
  if (number < 1 || number > width) {
    throw Error("{}: {} is neither a column's name nor a number from 1 to {}", flag,
                excerpt(choice), width);
  }
  return number - 1;
}

}  // namespace irls::files
