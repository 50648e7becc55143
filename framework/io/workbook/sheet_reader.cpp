#include "io/workbook/sheet_reader.hpp"

#include <fmt/ranges.h>

#include <charconv>
#include <chrono>

#include "base/memory.hpp"
#include "io/table/cell.hpp"
#include "io/workbook/formulas.hpp"

namespace irls::files::xlsx {
namespace {

/// Decodes the escapes such as _x000D_ by which a sheet holds control characters, and _x005F_.
std::string unescaped(std::string text) {
  constexpr std::size_t length = 7;
  for (std::size_t at = 0; (at = text.find("_x00", at)) != std::string::npos; ++at) {
    if (text.size() < at + length || text[at + length - 1] != '_') continue;
    unsigned code = 0;
    const char* end = &text[at + length - 1];
    if (std::from_chars(&text[at + 2], end, code, 16).ptr == end && code < 0x80)
      text.replace(at, length, 1, code == 0 ? ' ' : static_cast<char>(code));
  }
  return text;
}

/// Of a shared or an inline string, which may be in runs.
std::string string_in(pugi::xml_node item) {
  std::string text;
  for (const pugi::xml_node node : item) {
    if (is_named(node, "t")) text += node.child_value();
    if (is_named(node, "r")) text += child_named(node, "t").child_value();
  }
  return unescaped(std::move(text));
}

/// Whether a number format has a day, a year or an hour outside its quotes and brackets.
bool shows_time(std::string_view code) {
  for (std::size_t at = 0; at < code.size(); ++at) {
    if (code[at] == '"' || code[at] == '[')
      at = std::min(code.find(code[at] == '"' ? '"' : ']', at + 1), code.size());
    else if (code[at] == '\\' || code[at] == '_' || code[at] == '*')
      ++at;
    else if (std::string_view("dDyYhH").find(code[at]) != std::string_view::npos)
      return true;
  }
  return false;
}

/// Turns cells into the fields that a CSV file would have.
class CellTexts {
 public:
  CellTexts(const WorkbookSource& source, const std::string& strings, bool starts_1904,
            bool has_commas)
      : starts_1904_(starts_1904), has_commas_(has_commas) {
    if (source.parts.contains(strings)) {
      const pugi::xml_document shared = parse_part(source.parts, strings);
      for (const pugi::xml_node item : shared.document_element()) {
        if (is_named(item, "si")) strings_.push_back(as_field(string_in(item)));
      }
    }
    if (source.styles.empty()) return;
    const pugi::xml_document styles = parse_part(source.parts, source.styles);
    std::map<int, bool> custom;
    for (const pugi::xml_node format : child_named(styles.document_element(), "numFmts"))
      custom[format.attribute("numFmtId").as_int()] =
          shows_time(format.attribute("formatCode").value());
    for (const pugi::xml_node style : child_named(styles.document_element(), "cellXfs")) {
      const int id = style.attribute("numFmtId").as_int();
      is_date_.push_back(custom.contains(id) ? custom[id]
                                             : (id >= 14 && id <= 22) || (id >= 27 && id <= 36) ||
                                                   (id >= 50 && id <= 58));
    }
  }

  /// A number that is stored as text, and reads differently with each decimal mark; or empty.
  const std::string& ambiguous() const { return ambiguous_; }

  /// It adds a date to `dates`.
  std::string operator()(pugi::xml_node cell, std::map<std::string, std::string>& dates) const {
    const std::string_view type = cell.attribute("t").value();
    if (type == "inlineStr") return noted(as_field(string_in(child_named(cell, "is"))));
    const std::string value = child_named(cell, "v").child_value();
    if (value.empty()) return {};
    if (type == "b") return value == "0" || value == "false" ? "FALSE" : "TRUE";
    if (type == "s") {
      const Index k = parse_integer(value).value_or(-1);
      if (k < 0 || k >= std::ssize(strings_))
        throw Error("the workbook is damaged: a cell's text is missing");
      return noted(strings_[k]);
    }
    const auto number = type.empty() || type == "n" ? parse_real(value) : std::nullopt;
    if (!number) return as_field(unescaped(value));
    const unsigned style = cell.attribute("s").as_uint();
    const bool is_date =
        style < is_date_.size() && is_date_[style] && *number >= 0 && *number < 2.9e6;
    if (!is_date) return fmt::format("{}", *number);
    return dates.try_emplace(as_date(*number), value).first->first;
  }

 private:
  std::string noted(std::string field) const {
    if (!ambiguous_.empty() || !field.starts_with('"')) return field;
    const std::string_view text = trim(std::string_view(field).substr(1, field.size() - 2));
    const auto with_point = parse_spelled(text, '.');
    const auto with_comma = with_point ? parse_spelled(text, ',') : std::nullopt;
    if (with_comma && with_comma != with_point && is_finite(*with_comma)) ambiguous_ = text;
    return field;
  }

  /// Each row must stay one line.
  std::string as_field(std::string text) const {
    if (const auto number = has_commas_ ? parse_spelled(trim(text), ',') : std::nullopt;
        number && number->imag() == 0 && text.find_first_of(",.") != std::string::npos)
      return fmt::format("{}", number->real());
    std::ranges::replace_if(
        text, [](char c) { return c == '\n' || c == '\r'; }, ' ');
    return text.find_first_of(",\"") != std::string::npos || parse_real(text) ? in_quotes(text)
                                                                              : text;
  }

  std::string as_date(double days) const {
    using namespace std::chrono;
    const Index thousandths = std::llround(days * 86'400'000);
    const Index total = thousandths / 1000;
    const year_month_day date(sys_days(starts_1904_ ? 1904y / 1 / 1 : 1899y / 12 / 30) +
                              std::chrono::days(total / 86'400));
    std::string clock =
        fmt::format("{:02}:{:02}:{:02}", total / 3600 % 24, total / 60 % 60, total % 60);
    if (thousandths % 1000 != 0) clock += fmt::format(".{:03}", thousandths % 1000);
    if (days < 1) return clock;
    return fmt::format("{}-{:02}-{:02}{}", static_cast<int>(date.year()),
                       static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                       thousandths % 86'400'000 == 0 ? "" : " " + clock);
  }

  std::vector<std::string> strings_;
  std::vector<bool> is_date_;
  bool starts_1904_;
  /// Numbers that are stored as text have decimal commas.
  bool has_commas_;
  mutable std::string ambiguous_;
};

/// What a spreadsheet calls a table.
struct ListedTable {
  CellRange range;
  bool has_totals;
};

std::vector<ListedTable> tables_of(const WorkbookSource& source) {
  std::vector<ListedTable> tables;
  if (!source.parts.contains(stored_name(source.parts, relations_part(source.sheet))))
    return tables;
  for (const Relation& relation : relations_of(source.parts, source.sheet)) {
    if (relation.type != "table" || !source.parts.contains(relation.part)) continue;
    const pugi::xml_document part = parse_part(source.parts, relation.part);
    const pugi::xml_node table = part.document_element();
    for (const CellRange& range : ranges_in(table.attribute("ref").value()))
      tables.push_back({range, table.attribute("totalsRowCount").as_int() > 0});
  }
  return tables;
}

void reserve_beside_first(std::string_view reference, WorkbookSource& source) {
  for (const auto& [top, left, bottom, right] : ranges_in(reference)) {
    if (left < right) source.reserved.push_back({top, left + 1, top, right});
    if (top < bottom) source.reserved.push_back({top + 1, left, bottom, right});
  }
}

void note_array(pugi::xml_node formula, std::vector<CellRange>& arrays, WorkbookSource& source) {
  if (formula.attribute("si")) return;
  reserve_beside_first(formula.attribute("ref").value(), source);
  std::ranges::copy(ranges_in(formula.attribute("ref").value()), std::back_inserter(arrays));
}

/// The cells of a sheet that are not empty, row by row.
class SheetCells {
 public:
  /// It notes in `source` what the writer needs. Results are placeholders only if the workbook
  /// `awaits_calculation`.
  SheetCells(WorkbookSource& source, const Detours& detours, const CellTexts& texts,
             const Dialect& marks, bool awaits_calculation) {
    const pugi::xml_document sheet = parse_part(source.parts, source.sheet);
    source.reserved.clear();
    for (const pugi::xml_node merged : child_named(sheet.document_element(), "mergeCells"))
      reserve_beside_first(merged.attribute("ref").value(), source);
    Formulas formulas(detours);
    std::vector<CellRange> arrays;
    Index row = -1;
    for (const pugi::xml_node line : child_named(sheet.document_element(), "sheetData")) {
      if (!is_named(line, "row")) continue;
      row = row_of(line, row);
      Index col = -1;
      for (const pugi::xml_node cell : line) {
        if (!is_named(cell, "c")) continue;
        formulas.add({row, col = column_of(cell, col)}, cell);
        note_array(child_named(cell, "f"), arrays, source);
        add(row, col, cell, texts(cell, source.dates));
      }
    }
    keep_to_the_data(formulas, marks, source);
    if (is_empty()) return;
    require_size(static_cast<double>(cells_.back().row - cells_.front().row + 1) *
                 (right_ - left_ + 1) * 8);
    const bool has_placeholders = awaits_calculation && formulas.are_placeholders();
    source.readers = detours.readers();
    const bool is_read = formulas.are_any() || !source.readers.empty();
    const std::vector<Place> empty = is_read ? holes(marks) : std::vector<Place>();
    if (empty.empty()) source.readers.clear();
    source.stale = has_placeholders ? formulas.all() : formulas.depending_on(empty);
    if (!source.stale.empty()) {
      const auto [top, left] = *source.stale.begin();
      (has_placeholders ? uncomputed : stale) = cell_name(top, left);
    }
    drop_stale(std::move(arrays), source);
  }

  bool is_empty() const { return cells_.empty(); }
  bool has_numbers() const {
    return std::ranges::count_if(
               cells_, [](const Cell& cell) { return TableCell({cell.text}, {}).is_number(); }) > 2;
  }
  Shape origin() const { return {cells_.front().row, left_}; }

  std::string as_text() const {
    std::string text;
    auto next = cells_.begin();
    for (Index row = cells_.front().row; row <= cells_.back().row; ++row) {
      for (Index col = left_; col <= right_; ++col) {
        if (next != cells_.end() && next->row == row && next->col == col) text += next++->text;
        text += col < right_ ? ',' : '\n';
      }
    }
    return text;
  }

  /// The first formula that was saved without its value, or empty.
  std::string uncomputed;
  /// The first whose value rests on a hole.
  std::string stale;
  /// The first that was left out, as a total or as standing apart from the table.
  std::string apart;

 private:
  struct Cell {
    Index row;
    Index col;
    std::string text;
  };

  static void require_size(double bytes) {
    if (bytes > size_limit())
      throw Error("the sheet's cells would take more than the limit of {}",
                  format_bytes(size_limit()));
  }

  void set_aside(const CellRange& range, WorkbookSource& source) {
    source.reserved.push_back(range);
    std::erase_if(cells_, [&](const Cell& cell) {
      const bool is_in = range.contains(cell.row, cell.col);
      if (is_in && apart.empty()) apart = cell_name(cell.row, cell.col);
      return is_in;
    });
  }

  /// Leaves out totals, and what an empty column parts from the sheet's only table.
  void keep_to_the_data(const Formulas& formulas, const Dialect& marks, WorkbookSource& source) {
    const std::vector<ListedTable> tables = tables_of(source);
    for (const auto& [range, has_totals] : tables) {
      if (has_totals) set_aside({range.bottom, range.left, range.bottom, range.right}, source);
      if (tables.size() == 1 && std::ranges::count(cells_, range.right + 1, &Cell::col) == 0)
        set_aside({0, range.right + 1, most_rows - 1, most_cols - 1}, source);
    }
    const auto ends_in_totals = [&] {
      Index totals = 0;
      Index others = 0;
      for (auto cell = cells_.rbegin(); cell != cells_.rend() && cell->row == cells_.back().row;
           ++cell) {
        if (TableCell({cell->text}, marks).is_number())
          ++(formulas.sums_its_column({cell->row, cell->col}) ? totals : others);
      }
      return totals > 0 && others == 0;
    };
    while (ends_in_totals())
      set_aside({cells_.back().row, left_, cells_.back().row, right_}, source);
    if (!is_empty()) right_ = std::ranges::max_element(cells_, {}, &Cell::col)->col;
  }

  void drop_stale(std::vector<CellRange> arrays, WorkbookSource& source) {
    // The first cell of an array has the formula of them all.
    std::erase_if(arrays, [&](const CellRange& range) {
      return !source.stale.contains({range.top, range.left}) ||
             (range.top == range.bottom && range.left == range.right);
    });
    for (Cell& cell : cells_) {
      if (std::ranges::any_of(
              arrays, [&](const CellRange& range) { return range.contains(cell.row, cell.col); }))
        source.stale.insert({cell.row, cell.col});
      if (source.stale.contains({cell.row, cell.col})) cell.text.clear();
    }
  }

  /// The cells without a value in the columns that have numbers.
  std::vector<Place> holes(const Dialect& marks) const {
    std::set<Index> columns;
    for (const Cell& cell : cells_) {
      if (!columns.contains(cell.col) && TableCell({cell.text}, marks).is_number())
        columns.insert(cell.col);
    }
    std::vector<Place> places;
    auto next = cells_.begin();
    for (Index row = cells_.front().row; row <= cells_.back().row; ++row) {
      for (const Index col : columns) {
        while (next != cells_.end() && Place{next->row, next->col} < Place{row, col}) ++next;
        if (next == cells_.end() || Place{next->row, next->col} != Place{row, col} ||
            TableCell({next->text}, marks).is_missing())
          places.emplace_back(row, col);
      }
    }
    return places;
  }

  void add(Index row, Index col, pugi::xml_node cell, std::string text) {
    if (text.empty() && uncomputed.empty() && is_uncomputed(cell)) uncomputed = cell_name(row, col);
    if (text.empty()) return;
    require_size(bytes_ += text.size());
    left_ = std::min(left_, col);
    right_ = std::max(right_, col);
    cells_.push_back({row, col, std::move(text)});
  }

  std::vector<Cell> cells_;
  Index left_ = most_cols;
  Index right_ = 0;
  double bytes_ = 0;
};

std::vector<SheetEntry> sheets_of(pugi::xml_node book, const std::vector<Relation>& relations) {
  std::map<std::string, std::string> parts;
  for (const Relation& relation : relations) {
    if (relation.type == "worksheet") parts[relation.id] = relation.part;
  }
  std::vector<SheetEntry> sheets;
  for (const pugi::xml_node sheet : child_named(book, "sheets")) {
    const auto part = parts.find(sheet
                                     .find_attribute([](pugi::xml_attribute one) {
                                       return std::string_view(one.name()).ends_with(":id");
                                     })
                                     .value());
    if (part == parts.end()) continue;
    const std::string_view state = sheet.attribute("state").as_string("visible");
    sheets.push_back({sheet.attribute("name").value(), part->second, state != "visible"});
    parts.erase(part);
  }
  return sheets;
}

std::string names_of(const std::vector<SheetEntry>& sheets) {
  std::vector<std::string> names;
  for (std::size_t k = 0; k < std::min<std::size_t>(sheets.size(), 20); ++k)
    names.push_back(excerpt(sheets[k].name));
  return fmt::format("{}", fmt::join(names, ", "));
}

/// Those that may be meant, in order.
std::vector<SheetEntry> candidates_among(std::vector<SheetEntry> sheets,
                                         const std::string& choice) {
  if (choice.empty()) {
    std::erase_if(sheets, [](const SheetEntry& sheet) { return sheet.is_hidden; });
    return sheets;
  }
  for (const SheetEntry& sheet : sheets) {
    if (lower_case(composed(sheet.name)) == lower_case(composed(choice))) return {sheet};
  }
  const Index number = parse_integer(choice).value_or(0);
  if (number >= 1 && number <= std::ssize(sheets)) return {sheets[number - 1]};
  throw Error("`read.sheet` {} is not one of the sheets: {}", excerpt(choice), names_of(sheets));
}

std::string part_of_type(const std::vector<Relation>& relations, std::string_view type) {
  const auto found = std::ranges::find(relations, type, &Relation::type);
  return found == relations.end() ? "" : found->part;
}

}  // namespace

Records read_sheet(std::string_view bytes, const ReadOptions& options,
                   std::vector<std::string>& warnings) {
  if (bytes.starts_with("\xD0\xCF\x11\xE0"))
    throw Error("this workbook has a password or the old .xls format; save it as a plain .xlsx");
  const auto source = std::make_shared<WorkbookSource>();
  source->parts = zip::read(bytes, "an Excel workbook", [](std::size_t size) {
    if (static_cast<double>(size) > size_limit())
      throw Error("the workbook unpacks to more than the limit of {}; save the sheet as .csv",
                  format_bytes(size_limit()));
  });
  source->book = part_of_type(relations_of(source->parts, ""), "officeDocument");
  const pugi::xml_document book = parse_part(source->parts, source->book);
  const std::vector<Relation> relations = relations_of(source->parts, source->book);
  source->styles = part_of_type(relations, "styles");
  const CellTexts texts(
      *source, part_of_type(relations, "sharedStrings"),
      child_named(book.document_element(), "workbookPr").attribute("date1904").as_bool(),
      options.decimal == ",");
  const bool awaits_calculation =
      child_named(book.document_element(), "calcPr").attribute("fullCalcOnLoad").as_bool();
  const Dialect marks{.decimal = '.', .missing = split_list(lower_case(options.missing))};
  const auto all_sheets = sheets_of(book.document_element(), relations);
  const auto sheets = candidates_among(all_sheets, options.sheet);
  for (const SheetEntry& sheet : sheets) {
    source->sheet = sheet.part;
    const Detours detours(source->parts, book.document_element(), all_sheets, sheet);
    const SheetCells cells(*source, detours, texts, marks, awaits_calculation);
    if (cells.is_empty() || (&sheet != &sheets.back() && !cells.has_numbers())) continue;
    if (sheets.size() > 1)
      warnings.push_back(fmt::format("the sheet {} was read; `read.sheet` chooses among {}",
                                     excerpt(sheet.name), names_of(sheets)));
    if (!cells.uncomputed.empty())
      warnings.push_back(
          fmt::format("formulas such as that in cell {} were saved without their values, so they "
                      "are not fitted; a spreadsheet saves the values too",
                      cells.uncomputed));
    if (!cells.stale.empty())
      warnings.push_back(
          fmt::format("formulas such as that in cell {} depend on holes, so their results are not "
                      "fitted; they stay, and a spreadsheet works them out again",
                      cells.stale));
    if (!cells.apart.empty())
      warnings.push_back(
          fmt::format("cells such as {} hold totals or stand apart from the table, so they are not "
                      "fitted; only a workbook that is written keeps them",
                      cells.apart));
    if (!texts.ambiguous().empty() && options.decimal.empty())
      warnings.push_back(fmt::format(
          "numbers that are stored as text, such as {}, were read with a decimal point, and a "
          "comma between thousands; if it is the other way round, set `read.decimal = ,`",
          excerpt(texts.ambiguous())));
    ReadOptions as_text = options;
    as_text.encoding = "UTF-8";
    if (as_text.decimal == ",") as_text.decimal = ".";
    return {cells.as_text(),
            {.decimal = '.', .origin = cells.origin(), .workbook = source},
            as_text,
            warnings};
  }
  throw Error("the {} has no table of numbers", options.sheet.empty() ? "workbook" : "sheet");
}

}  // namespace irls::files::xlsx
