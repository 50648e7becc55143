#include "io/workbook/sheet_reader.hpp"

#include <fmt/ranges.h>

#include "base/memory.hpp"
#include "io/table/cell.hpp"
#include "io/workbook/cell_texts.hpp"
#include "io/workbook/formulas.hpp"

namespace irls::files::xlsx {
namespace {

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
