#include "io/table/cell_list.hpp"

#include <algorithm>
#include <set>
#include <unordered_map>

#include "io/layout.hpp"
#include "io/table/cell.hpp"
#include "io/table/guard.hpp"
#include "io/table/ratings.hpp"
#include "irls/base/error.hpp"

namespace irls::files {
namespace {

/// Reads one column of a list both as names and as indices, until the whole of it shows which.
class AxisReader {
 public:
  AxisReader(std::string_view what, Index field, Index size, const std::vector<std::string>& names)
      : what_(what), field_(field), size_(size) {
    for (std::int32_t k = 0; k < std::ssize(names); ++k) {
      const auto [entry, is_new] = positions_.emplace(names[k], k);
      if (!is_new) entry->second = repeated;
    }
    // An older model may have names that differ only in their form.
    for (std::int32_t k = 0; k < std::ssize(names); ++k)
      positions_.try_emplace(name_key(names[k]), k);
  }

  bool is_name(const Fields& fields) const {
    return positions_.contains(composed(fields[field_].text()));
  }

  void add(const Fields& fields) {
    auto name = positions_.find(fields[field_].text());
    if (name == positions_.end()) name = positions_.find(composed(fields[field_].text()));
    const Index index = parse_integer(trim(fields[field_].content())).value_or(0);
    by_name_.push_back(name == positions_.end() ? unknown : name->second);
    by_index_.push_back(index < 1 || index > size_ ? unknown : static_cast<int>(index - 1));
  }

  /// The positions by name, and `unknown_id` for a name that the model lacks.
  std::vector<std::int32_t> finish_as_ids(const Table& list) {
    const auto twice = std::find(by_name_.begin(), by_name_.end(), repeated);
    if (twice != by_name_.end()) reject(list, twice - by_name_.begin(), true);
    return std::move(by_name_);
  }

  /// The positions, by name if that explains every line and otherwise by index.
  std::vector<std::int32_t> finish(const Table& list, std::vector<std::string>& warnings) {
    const Index named = valid_prefix(by_name_);
    const Index indexed = valid_prefix(by_index_);
    const Index count = std::ssize(by_name_);
    if (std::max(named, indexed) < count) reject(list, std::max(named, indexed), named > indexed);

    const bool use_names = named == count;
    const auto agree = [](std::int32_t by_name, std::int32_t by_index) {
      return by_name == unknown || by_name == by_index;
    };
    if (indexed == count &&
        !std::equal(by_name_.begin(), by_name_.end(), by_index_.begin(), agree)) {
      warnings.push_back(fmt::format("the model has numbers as {} names; column {} was read as {}",
                                     what_, field_ + 1,
                                     use_names ? "those names, not as indices" : "indices from 1"));
    }
    return std::move(use_names ? by_name_ : by_index_);
  }

 private:
  static constexpr std::int32_t unknown = unknown_id;
  static constexpr std::int32_t repeated = -2;

  static Index valid_prefix(const std::vector<std::int32_t>& positions) {
    return std::find_if(positions.begin(), positions.end(), [](std::int32_t k) { return k < 0; }) -
           positions.begin();
  }

  [[noreturn]] void reject(const Table& list, Index item, bool after_names) const {
    const Index record = list.first_row() + item;
    const std::string place = list.records.place(record, field_);
    const std::string text = list.records[record][field_].text();
    if (by_name_[item] == repeated) {
      throw Error("{}: several {}s are named {}; use indices", place, what_, excerpt(text));
    }
    if (by_name_[item] != unknown) throw Error("{}: {} names and indices are mixed", place, what_);
    if (const auto index = parse_integer(text); index && !after_names) {
      throw Error("{}: {} index {} is out of range 1 to {}", place, what_, *index, size_);
    }
    throw Error("{}: the model has no {} named {}", place, what_, excerpt(text));
  }

  std::string_view what_;
  Index field_;
  Index size_;
  std::unordered_map<std::string, std::int32_t> positions_;
  std::vector<std::int32_t> by_name_;
  std::vector<std::int32_t> by_index_;
};

}  // namespace

bool is_headed_by(const Records& records, const std::vector<std::string>& names) {
  std::set<std::string> present;
  for (const Field field : records[0]) present.insert(composed(field.text()));
  return 2 * std::count_if(
                 names.begin(), names.end(),
                 [&](const std::string& name) { return present.contains(name_key(name)); }) >
         std::ssize(names);
}

bool is_table_query(const Records& records, const Profile& profile, const QueryTarget& target,
                    const ReadOptions& options) {
  if (!options.format.empty()) return options.format == "table";
  if (!options.columns.empty()) return false;
  const Index width = std::ssize(profile);
  if (width >= target.shape.cols && is_headed_by(records, target.column_names)) {
    // The first line of a short list can be made of names too.
    if (target.shape.cols > 3 ||
        (target.fills_new_rows && !target.takes_unknown_ids &&
         (width < 2 || !profile[1].is_text() || width > target.shape.cols)))
      return true;
  }
  if (target.takes_unknown_ids || !target.fills_new_rows) return false;

  Profile columns = profile;
  if (records.size() == 1) {
    const Fields only = records[0];
    for (Index k = 0; k < width; ++k) columns[k].add(only[k], 0, records.dialect());
  }
  if (width < 2 || !columns[0].could_be_ids() || !columns[1].could_be_ids()) return true;
  const auto numeric = std::count_if(columns.begin(), columns.end(),
                                     [](const ColumnProfile& column) { return !column.is_text(); });
  if (numeric != target.shape.cols) return false;
  const bool holes = std::any_of(columns.begin(), columns.end(),
                                 [](const ColumnProfile& column) { return column.missing > 0; });
  if (holes && width > 3) return true;
  throw Error(
      "this could be new rows to fill, or a list of cells; set `read.format = table`, or "
      "`read.format = ratings` for a list");
}

Query read_cell_list(Records records, const QueryTarget& target, const ReadOptions& options) {
  records.drop_empty();
  const auto list = std::make_shared<Table>(Table{std::move(records)});
  Fields fields = list->records[0];
  const Index width = std::ssize(fields);
  if (width < 2) throw Error("{}: a query needs a row and a column", list->records.place(0));
  const ListColumns columns = list_columns(list->records, options, /*needs_value=*/false);
  if (fields[columns.row].content().empty()) {
    throw Error(
        "{}: the first field is empty, but a query starts with a row and a column; choose them "
        "with `read.columns`",
        list->records.place(0));
  }

  AxisReader rows("row", columns.row, target.shape.rows, target.row_names);
  AxisReader cols("column", columns.col, target.shape.cols, target.column_names);
  const auto is_number = [&](Index field) {
    return field < width && TableCell(fields[field], list->records.dialect()).is_number();
  };
  const bool strange = !rows.is_name(fields) && !cols.is_name(fields) && !is_number(columns.row) &&
                       !is_number(columns.col) && !is_number(columns.value);
  list->header = options.header.value_or(columns.named || strange);
  for (Index record = list->first_row(); record < list->records.size(); ++record) {
    list->records.split_exactly(record, width, fields);
    rows.add(fields);
    cols.add(fields);
  }

  Query query{.shape = target.shape, .list = list};
  const bool ids =
      target.takes_unknown_ids && !target.row_names.empty() && !target.column_names.empty();
  query.cells.row = ids ? rows.finish_as_ids(*list) : rows.finish(*list, query.warnings);
  query.cells.col = ids ? cols.finish_as_ids(*list) : cols.finish(*list, query.warnings);
  if (ids && strange && !columns.named && !options.header && list->records.size() > 1 &&
      !TableCell(fields[columns.row], list->records.dialect()).is_number()) {
    query.warnings.push_back(list->records.place(0) +
                             " was read as a header; if it is data, set `read.header = false`");
  }
  if (query.cells.size() == 0) query.warnings.emplace_back("there is only a header, and no cells");
  return query;
}

}  // namespace irls::files
