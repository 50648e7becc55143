#include "io/table/column_profile.hpp"

#include <algorithm>
#include <cmath>

#include "io/table/cell.hpp"

namespace irls::files {
namespace {

bool has_unit(std::string_view text) {
  for (const std::string_view unit : {"%", "$", "€", "£", "¥"}) {
    if (text.ends_with(unit) || text.starts_with(unit)) return true;
  }
  return false;
}

}  // namespace

void ColumnProfile::add(Field field, Index record, const Dialect& dialect) {
  const TableCell cell(field, dialect);
  const std::string_view text = trim(field.content());
  if (cell.is_missing()) {
    ++missing;
    empty += text.empty() ? 1 : 0;
    return;
  }
  if (cell.is_text()) {
    ++texts;
    with_unit += has_unit(text) ? 1 : 0;
    return;
  }
  ++numbers;
  const double value = cell.value.real();
  const bool has_comma = text.find(',') != std::string_view::npos;
  whole += value >= 0 && value == std::trunc(value) && cell.kind == TableCell::Kind::real ? 1 : 0;
  times += value >= 1e8 ? 1 : 0;
  if (!has_comma && (point || text.find('.') == std::string_view::npos)) return;
  const bool with_point = parse_spelled(text, '.').has_value();
  const bool with_comma = parse_spelled(text, ',').has_value();
  auto& first = !with_comma ? point : !with_point ? comma : has_comma ? either_comma : either_point;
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

Index find_field(std::string_view flag, const std::string& choice,
                 const std::vector<std::string>& header, Index width) {
  const auto named = std::find(header.begin(), header.end(), choice);
  if (named != header.end()) {
    if (std::count(named, header.end(), choice) > 1) {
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
