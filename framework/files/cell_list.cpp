#include "files/cell_list.hpp"

#include <algorithm>
#include <unordered_map>

#include "files/table_cell.hpp"
#include "irls/error.hpp"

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
  }

  bool is_name(const Fields& fields) const { return positions_.contains(fields[field_].text()); }

  void add(const Fields& fields) {
    const auto name = positions_.find(fields[field_].text());
    const Index index = parse_integer(trim(fields[field_].content())).value_or(0);
    by_name_.push_back(name == positions_.end() ? unknown : name->second);
    by_index_.push_back(index < 1 || index > size_ ? unknown : static_cast<int>(index - 1));
  }

  /// The positions, by name if that explains every line and otherwise by index.
  std::vector<std::int32_t> finish(const Layout& list, std::vector<std::string>& warnings) {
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
  static constexpr std::int32_t unknown = -1;
  static constexpr std::int32_t repeated = -2;

  static Index valid_prefix(const std::vector<std::int32_t>& positions) {
    return std::find_if(positions.begin(), positions.end(), [](std::int32_t k) { return k < 0; }) -
           positions.begin();
  }

  [[noreturn]] void reject(const Layout& list, Index item, bool after_names) const {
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
  std::unordered_map<std::string_view, std::int32_t> positions_;
  std::vector<std::int32_t> by_name_;
  std::vector<std::int32_t> by_index_;
};

}  // namespace

Query read_cell_list(Records records, const StoredModel& model) {
  const auto list = std::make_shared<Layout>(Layout{std::move(records)});
  Fields fields = list->records[0];
  const Index width = std::ssize(fields);
  if (width < 2) throw Error("{}: a query needs a row and a column", list->records.place(0));
  if (fields[0].content().empty()) {
    throw Error("{}: the first field is empty, but a query starts with a row and a column",
                list->records.place(0));
  }

  AxisReader rows("row", 0, model.shape.rows, model.row_names);
  AxisReader cols("column", 1, model.shape.cols, model.column_names);
  const auto is_number = [](Field field) { return TableCell(field).is_number(); };
  list->header =
      !rows.is_name(fields) && !cols.is_name(fields) &&
      std::none_of(fields.begin(), fields.begin() + std::min<Index>(width, 3), is_number);
  for (Index record = list->first_row(); record < list->records.size(); ++record) {
    list->records.split_exactly(record, width, fields);
    rows.add(fields);
    cols.add(fields);
  }

  Query query{.shape = model.shape, .layout = list};
  query.cells.row = rows.finish(*list, query.warnings);
  query.cells.col = cols.finish(*list, query.warnings);
  if (query.cells.size() == 0) query.warnings.emplace_back("there is only a header, and no cells");
  return query;
}

}  // namespace irls::files
