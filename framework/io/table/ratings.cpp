#include "io/table/ratings.hpp"

#include <algorithm>
#include <initializer_list>
#include <unordered_map>

#include "io/entries.hpp"
#include "io/table/cell.hpp"
#include "io/table/data_columns.hpp"

namespace irls::files {
namespace {

/// Numbers ids in the order of their first appearance.
class Ids {
 public:
  Index operator()(Field field) {
    const auto [entry, is_new] = positions_.try_emplace(composed(field.text()), std::ssize(names));
    if (is_new) names.push_back(field.text());
    return entry->second;
  }

  std::vector<std::string> names;

 private:
  std::unordered_map<std::string, Index> positions_;
};

/// The first field that is one of `words`, ignoring case, punctuation and a final "id".
std::optional<Index> find_heading(const Fields& line,
                                  std::initializer_list<std::string_view> words) {
  for (const std::string_view word : words) {
    for (Index k = 0; k < std::ssize(line); ++k) {
      std::string name = lower_case(line[k].content());
      std::erase_if(
          name, [](char c) { return c == '_' || c == '-' || c == '.' || c == '#' || is_blank(c); });
      if (name.ends_with("id")) name.resize(name.size() - 2);
      if (name == word) return k;
    }
  }
  return std::nullopt;
}

ListColumns chosen_columns(const Fields& top, const ReadOptions& options, bool needs_value) {
  const std::vector<std::string> choices = split_list(options.columns);
  if (choices.size() != 3 && (needs_value || choices.size() != 2)) {
    throw Error("`read.columns` needs a row id, a column id and a value, such as 1,2,3");
  }
  std::vector<std::string> names = texts_of(top);
  if (options.header == false) names.clear();
  for (std::string& name : names) {
    if (parse_real(name)) name.clear();  // A number here is data, not a name.
  }
  const auto find = [&](const std::string& choice) {
    return find_field("`read.columns`", choice, names, std::ssize(top));
  };
  const ListColumns columns{find(choices[0]), find(choices[1]),
                            needs_value ? find(choices[2]) : std::ssize(top),
                            !parse_integer(choices[0])};
  if (columns.row == columns.col || columns.value == columns.row || columns.value == columns.col) {
    throw Error("`read.columns` names one column twice");
  }
  return columns;
}

struct Repetition {
  Index lines = 0;
  Index most_ids = 0;  ///< On the side that has more.
  Index pairs = 0;
  Index possible_pairs = 0;
};

Repetition count_repetition(const Records& records, ListColumns columns, Index first) {
  Ids rows;
  Ids cols;
  Observations entries;
  Fields fields;
  for (Index record = first; record < records.size(); ++record) {
    records.split(record, fields);
    if (std::ssize(fields) <= std::max(columns.row, columns.col) || is_empty(fields)) continue;
    add_entry(entries, rows(fields[columns.row]), cols(fields[columns.col]), 0, false);
  }
  const Index lines = entries.cells.size();
  return {lines, std::max(std::ssize(rows.names), std::ssize(cols.names)),
          lines - merge_repeats(entries).repeats, std::ssize(rows.names) * std::ssize(cols.names)};
}

bool has_header(const Records& records, ListColumns columns, const ReadOptions& options) {
  return options.header.value_or(columns.named ||
                                 TableCell(records[0][columns.value], records.dialect()).is_text());
}

Error table_or_list() {
  return Error(
      "this could be a table, or a list of row id, column id and value; set `read.format = table` "
      "or `read.format = ratings`");
}

Error list_of_events() {
  return Error(
      "this is a list of events, such as purchases or clicks: it says which pairs occur, and has "
      "no values that differ. "
      "Completion needs some that do, so give ratings or counts, or add pairs that did not occur "
      "with the value 0");
}

bool is_headed_by_ids(const Records& records, ListColumns columns) {
  const Fields top = records[0];
  const Fields ids{top[columns.row], top[columns.col]};
  return names_an_id(ids[0].content()) || names_an_id(ids[1].content()) ||
         find_heading(ids, {"user", "item", "row", "col", "column", "i", "j", "u", "from", "source",
                            "index"});
}

/// The columns beside a list's three.
struct OtherColumns {
  /// Those that are not text, times or blank, and those of them that have holes.
  Index data = 0;
  Index with_holes = 0;
  /// Those of the data that are constant, or flags, years or dates.
  Index remarks = 0;

  OtherColumns(const Records& records, const Profile& profile, ListColumns columns) {
    for (Index k = 0; k < std::ssize(profile); ++k) {
      const ColumnProfile& extra = profile[k];
      if (k == columns.row || k == columns.col || k == columns.value || extra.is_text()) continue;
      const bool times =
          extra.times == extra.numbers && extra.whole == extra.numbers && extra.holes() == 0;
      if (times || extra.is_blank() || (k == 0 && records[0][0].content().empty())) continue;
      ++data;
      with_holes += static_cast<Index>(extra.holes() > 0);
      remarks +=
          static_cast<Index>(extra.holes() == 0 && (extra.least == extra.largest ||
                                                    extra.has_years() || extra.has_packed_dates() ||
                                                    (extra.is_whole() && extra.largest <= 1)));
    }
  }
};

/// For columns that no header names as a user, an item and a rating.
bool repeats_like_a_list(const Records& records, const Profile& profile, ListColumns columns,
                         bool header, bool has_remarks) {
  const bool has_holes = profile[columns.value].holes() > 0;
  const bool names_other_things = header && !is_headed_by_ids(records, columns);
  if (names_other_things && (has_holes || has_remarks)) return false;
  const Repetition found = count_repetition(records, columns, header ? 1 : 0);
  if (found.most_ids == found.lines) return false;
  const bool is_grid = found.pairs == found.possible_pairs;
  const bool is_clear =
      !has_holes && 4 * found.most_ids <= 3 * found.lines && 20 * found.pairs >= 19 * found.lines;
  if (has_remarks) return is_clear && !is_grid && found.lines >= 20;
  if (profile[columns.row].is_text() && profile[columns.col].is_text()) {
    if (is_grid && (has_holes || names_other_things)) return false;
    if (2 * found.pairs < found.lines) throw table_or_list();
    return true;
  }
  if (5 * found.pairs < 4 * found.lines || (!is_clear && names_other_things)) return false;
  if (!is_clear) throw table_or_list();
  return true;
}

}  // namespace

ListColumns list_columns(const Records& records, const ReadOptions& options, bool needs_value) {
  const Fields top = records[0];
  if (!options.columns.empty()) return chosen_columns(top, options, needs_value);
  const auto row =
      find_heading(top, {"user", "u", "username", "customer", "reviewer", "rater", "row"});
  const auto col = find_heading(top, {"item", "i", "movie", "film", "product", "book", "isbn",
                                      "asin", "song", "column", "col"});
  const auto value =
      find_heading(top, {"rating", "ratings", "bookrating", "stars", "score", "value"});
  if (row && col && (value || !needs_value) && options.header != false) {
    return {*row, *col, value.value_or(std::ssize(top)), true};
  }
  const bool indexed = needs_value && top.size() > 3 && top[0].content().empty();  // as by pandas
  return indexed ? ListColumns{1, 2, 3} : ListColumns{};
}

bool is_ratings_list(const Records& records, const Profile& profile, const ReadOptions& options,
                     std::vector<std::string>& warnings) {
  if (!options.format.empty()) return options.format == "ratings";
  if (!options.columns.empty()) return true;
  if (options.row_names || !options.pass_through.empty() || !options.mask.empty() ||
      !(options.id + options.time + options.category).empty())
    return false;
  if (profile.size() == 2 && list_columns(records, options, /*needs_value=*/false).named &&
      is_headed_by_ids(records, {}) && profile[0].could_be_ids() && profile[1].could_be_ids())
    throw list_of_events();
  if (profile.size() < 3 || records[0].size() != profile.size()) return false;
  if (records.dialect().delimiter == "::") return true;

  const ListColumns columns = list_columns(records, options, /*needs_value=*/true);
  const ColumnProfile& values = profile[columns.value];
  const OtherColumns others(records, profile, columns);
  if (columns.named) {
    if (others.with_holes > 0) throw table_or_list();
    return true;
  }
  if (others.data > others.remarks || values.is_text() || values.numbers == 0) return false;
  // A unit, a time and a value are a panel.
  if (find_heading(
          {records[0][columns.row], records[0][columns.col]},
          {"date", "time", "year", "month", "week", "day", "timestamp", "wave", "visit"}) &&
      values.holes() > 0)
    return false;
  if (!profile[columns.row].could_be_ids() || !profile[columns.col].could_be_ids()) return false;
  const bool header = has_header(records, columns, options);
  if (!repeats_like_a_list(records, profile, columns, header, others.remarks > 0)) return false;
  if (others.remarks > 0 ||
      (header && !(profile[columns.row].is_text() && profile[columns.col].is_text())))
    warnings.emplace_back(
        "it was read as a list of ratings; if it is a table, set `read.format = table`");
  return true;
}

MatrixFile read_ratings(Records records, const ReadOptions& options) {
  records.drop_empty();
  const Index width = std::ssize(records[0]);
  if (width < 3)
    throw Error("{}: a list needs a row id, a column id and a value", records.place(0));
  const ListColumns columns = list_columns(records, options, /*needs_value=*/true);
  const bool header = has_header(records, columns, options);
  settle_decimal(records, profile_columns(records), std::span(&columns.value, 1), header);

  Ids rows;
  Ids cols;
  Observations entries;
  Fields fields;
  Index skipped = 0;
  for (Index record = header ? 1 : 0; record < records.size(); ++record) {
    records.split_exactly(record, width, fields);
    const TableCell cell = numeric_cell(records, record, fields, columns.value,
                                        "if the values are in another column, set `read.columns`");
    if (cell.is_missing()) {
      ++skipped;
      continue;
    }
    for (const Index id : {columns.row, columns.col}) {
      if (fields[id].content().empty())
        throw Error("{}: the id is empty", records.place(record, id));
    }
    add_entry(entries, rows(fields[columns.row]), cols(fields[columns.col]), cell.value,
              cell.kind == TableCell::Kind::complex);
  }
  if (entries.cells.size() == 0) throw Error("the list has no values");
  if (entries.cells.size() > 1 && !entries.values.is_complex() &&
      std::ranges::count(entries.values.real, 1.0) == entries.cells.size())
    throw list_of_events();
  entries.shape = checked_shape(std::ssize(rows.names), std::ssize(cols.names));

  MatrixFile file{.row_names = std::move(rows.names),
                  .column_names = std::move(cols.names),
                  .kind = DataKind::ratings};
  if (skipped > 0)
    file.warnings.push_back(fmt::format("lines with no value were skipped ({} in all)", skipped));
  if (const Index repeats = merge_repeats(entries).repeats; repeats > 0) {
    file.warnings.push_back(fmt::format(
        "lines that repeat a pair of ids were averaged with the first ({} in all)", repeats));
  }
  file.observed = std::make_shared<Observations>(std::move(entries));
  return file;
}

}  // namespace irls::files
