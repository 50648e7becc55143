#include "io/table/labels.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "io/table/cell.hpp"
#include "irls/base/error.hpp"

namespace irls::files {
namespace {

/// A census of part of a row or a column.
struct Census {
  Index size = 0;
  Index texts = 0;
  Index numbers = 0;
  Index quoted = 0;
  std::vector<Index> integers;  ///< Those typed as bare digits.
  std::vector<double> values;

  Census(std::span<const Field> fields, const Dialect& dialect) : size(std::ssize(fields)) {
    for (const Field field : fields) {
      const TableCell cell(field, dialect);
      if (cell.is_number()) values.push_back(cell.value.real());
      numbers += cell.is_number() ? 1 : 0;
      texts += cell.is_text() ? 1 : 0;
      quoted += field.is_quoted() ? 1 : 0;
      if (field.content().find_first_not_of("0123456789") != std::string_view::npos) continue;
      if (const auto integer = parse_integer(field.content())) integers.push_back(*integer);
    }
  }

  bool is_full() const { return size > 0 && texts + numbers == size; }
  bool is_quoted() const { return size > 0 && quoted == size; }
  bool is_mostly_text() const { return texts > numbers; }
  bool is_integers() const { return size > 0 && std::ssize(integers) == size; }

  bool is_rising() const {
    return is_integers() &&
           std::ranges::adjacent_find(integers, std::greater_equal()) == integers.end();
  }
  bool counts_up() const { return is_rising() && integers.back() - integers.front() == size - 1; }
  bool counts_from_zero() const { return counts_up() && integers.front() == 0; }

  bool is_monotone() const {
    return std::ranges::adjacent_find(values, std::greater_equal()) == values.end() ||
           std::ranges::adjacent_find(values, std::less_equal()) == values.end();
  }
  Index years() const {
    return std::ranges::count_if(integers, [](Index year) { return year >= 1800 && year <= 2100; });
  }
  bool is_years() const { return size >= 3 && years() == size && is_monotone(); }

  /// Whether these could label the rows of a data frame.
  bool is_index() const {
    if (is_mostly_text() || is_quoted()) return true;
    std::vector<Index> sorted = integers;
    std::sort(sorted.begin(), sorted.end());
    return is_integers() && std::adjacent_find(sorted.begin(), sorted.end()) == sorted.end();
  }
};

Census after_first(std::span<const Field> line, const Dialect& dialect) {
  return {line.subspan(1), dialect};
}

/// A record's first field, and the others that are not in columns of text or padding. A field
/// such as 5% or <5 is a word if its column has nothing like it.
Fields without_text_columns(const Records& records, Index record, const Profile& profile) {
  Fields all = records[record];
  const Fields top = records[0];
  for (std::size_t k = 0; k < std::min(all.size(), profile.size()); ++k) {
    const TableCell::Form form = TableCell(all[k], records.dialect()).form;
    if ((form == TableCell::Form::styled && profile[k].with_unit + profile[k].bracketed == 0) ||
        (form == TableCell::Form::limit && profile[k].limits == 0) ||
        (form == TableCell::Form::mark && k == 0 && profile[k].is_text()))
      all[k] = {"word"};
  }
  if (all.size() > 2 && all.size() == profile.size() && profile.back().is_blank() &&
      top.back().content().empty())
    all.pop_back();
  Fields kept;
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (k == 0 || k >= profile.size() || !profile[k].is_text()) kept.push_back(all[k]);
  }
  return kept;
}

struct Verdict {
  bool header = false;
  bool certain = true;
};

Verdict judge_below_blank_corner(const Census& top, const Census& side, bool has_years,
                                 bool stands_out) {
  if (side.is_mostly_text() || (has_years && side.is_full())) return {true};
  if (top.counts_from_zero() && side.is_index()) return {true, side.counts_from_zero()};
  if (side.size >= 3 && side.counts_from_zero()) return {true};
  if (side.size >= 5 && side.is_index() && stands_out && (side.counts_up() || top.is_monotone()))
    return {true, false};
  return {false, !(top.is_rising() && side.is_index())};
}

/// For a first line with no text after its corner. `side` is the column below the corner.
Verdict judge_numeric_line(const Records& records, const Profile& profile, const Fields& line,
                           const Census& side) {
  const Census whole(line, records.dialect());
  const Census top = after_first(line, records.dialect());
  const bool named_corner = whole.texts > 0;
  if (records.size() == 1) return {named_corner && top.size == 0};
  if (top.size == 0) return {named_corner};
  if (!top.is_full()) return {false};
  if (named_corner && !side.is_mostly_text()) return {true, false};

  const Fields next = without_text_columns(records, 1, profile);
  const Census below = after_first(next, records.dialect());
  if (top.is_quoted() && below.quoted == 0) return {true};
  // Labels such as 0,1,2 stand out only above numbers that are not integers.
  const bool stands_out = below.integers.empty() && below.numbers > 0;
  const bool has_years = top.is_years() && 2 * below.years() < top.size;
  if (line[0].content().empty()) return judge_below_blank_corner(top, side, has_years, stands_out);
  if (has_years && (named_corner || whole.is_years())) return {true, named_corner};
  if (named_corner) return {top.size > 1 && top.is_rising() && stands_out, false};
  if (whole.counts_from_zero()) return {stands_out, false};
  return {false, !(whole.is_rising() && stands_out)};
}

Verdict judge_first_line(const Records& records, const Profile& profile, const Census& side) {
  if (lacks_corner(records, profile)) {
    const Census whole(records[0], records.dialect());
    return {side.is_index() && (whole.texts > 0 || whole.is_quoted() || side.is_mostly_text())};
  }
  const Fields line = without_text_columns(records, 0, profile);
  const Census top = after_first(line, records.dialect());
  if (top.texts == 0) return judge_numeric_line(records, profile, line, side);
  // Text among numbers is as likely to be a slip in the data, unless the corner says otherwise.
  if (TableCell(line[0], records.dialect()).is_number() && top.texts <= top.numbers + 1) {
    const Fields all = records[0];
    const auto text = std::find_if(all.begin(), all.end(), [&](Field field) {
      return TableCell(field, records.dialect()).could_be_text();
    });
    throw Error("{}: {} is not a number; if this line is a header, set `read.header = true`",
                records.place(0, text - all.begin()), excerpt(text->content()));
  }
  return {true, top.texts > top.numbers};
}

}  // namespace

Table detect_labels(Records records, const Profile& profile, const ReadOptions& options,
                    std::vector<std::string>& warnings) {
  Census side(records.first_column(1), records.dialect());
  if (profile[0].is_text() && !side.is_mostly_text())
    side.texts += std::exchange(side.numbers, 0) + 1;
  const Verdict verdict =
      options.header ? Verdict{*options.header} : judge_first_line(records, profile, side);
  if (!verdict.certain) {
    warnings.push_back(records.place(0) +
                       (verdict.header
                            ? " was read as a header; if it is data, set `read.header = false`"
                            : " was read as data; if it is a header, set `read.header = true`"));
  }

  const auto has_row_names = [&] {
    if (!verdict.header) return Census(records.first_column(0), records.dialect()).is_mostly_text();
    const bool blank_corner = records[0][0].content().empty();
    return side.is_mostly_text() || lacks_corner(records, profile) ||
           (blank_corner && side.is_full());
  };
  const bool row_names = options.row_names ? *options.row_names : has_row_names();
  return {.records = std::move(records),
          .header = verdict.header,
          .row_names = row_names,
          .header_is_guess = verdict.header && !verdict.certain};
}

}  // namespace irls::files
