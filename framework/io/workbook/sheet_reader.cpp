#include "io/workbook/sheet_reader.hpp"

#include <fmt/ranges.h>

#include <chrono>

#include "base/memory.hpp"
#include "io/table/cell.hpp"
#include "io/workbook/package.hpp"

namespace irls::files::xlsx {
namespace {

/// Of a shared or an inline string, which may be in runs.
std::string string_in(pugi::xml_node item) {
  std::string text;
  for (const pugi::xml_node node : item) {
    if (is_named(node, "t")) text += node.child_value();
    if (is_named(node, "r")) text += child_named(node, "t").child_value();
  }
  return text;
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
  CellTexts(const WorkbookSource& source, const std::string& strings, bool starts_1904)
      : starts_1904_(starts_1904) {
    if (!strings.empty()) {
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

  std::string operator()(pugi::xml_node cell) const {
    const std::string_view type = cell.attribute("t").value();
    if (type == "inlineStr") return as_field(string_in(child_named(cell, "is")));
    const std::string value = child_named(cell, "v").child_value();
    if (value.empty()) return {};
    if (type == "b") return value == "0" ? "FALSE" : "TRUE";
    if (type == "s") {
      const Index k = parse_integer(value).value_or(-1);
      if (k < 0 || k >= std::ssize(strings_))
        throw Error("the workbook is damaged: a cell's text is missing");
      return strings_[k];
    }
    const auto number = type.empty() || type == "n" ? parse_real(value) : std::nullopt;
    if (!number) return as_field(value);
    const unsigned style = cell.attribute("s").as_uint();
    const bool is_date =
        style < is_date_.size() && is_date_[style] && *number >= 0 && *number < 2.9e6;
    return is_date ? as_date(*number) : fmt::format("{}", *number);
  }

 private:
  /// Each row must stay one line.
  static std::string as_field(std::string text) {
    std::ranges::replace_if(
        text, [](char c) { return c == '\n' || c == '\r'; }, ' ');
    return text.find_first_of(",\"") != std::string::npos || parse_real(text) ? in_quotes(text)
                                                                              : text;
  }

  std::string as_date(double days) const {
    using namespace std::chrono;
    const Index total = std::llround(days * 86'400);
    const year_month_day date(sys_days(starts_1904_ ? 1904y / 1 / 1 : 1899y / 12 / 30) +
                              std::chrono::days(total / 86'400));
    std::string clock =
        fmt::format("{:02}:{:02}:{:02}", total / 3600 % 24, total / 60 % 60, total % 60);
    if (days < 1) return clock;
    return fmt::format("{}-{:02}-{:02}{}", static_cast<int>(date.year()),
                       static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                       total % 86'400 == 0 ? "" : " " + clock);
  }

  std::vector<std::string> strings_;
  std::vector<bool> is_date_;
  bool starts_1904_;
};

/// The cells of a sheet that are not empty, row by row.
class SheetCells {
 public:
  SheetCells(const pugi::xml_document& sheet, const CellTexts& texts) {
    Index row = -1;
    for (const pugi::xml_node line : child_named(sheet.document_element(), "sheetData")) {
      if (!is_named(line, "row")) continue;
      row = row_of(line, row);
      Index col = -1;
      for (const pugi::xml_node cell : line) {
        if (is_named(cell, "c")) add(row, col = column_of(cell, col), cell, texts(cell));
      }
    }
  }

  bool is_empty() const { return cells_.empty(); }
  bool has_numbers() const {
    return std::ranges::count_if(
               cells_, [](const Cell& cell) { return TableCell({cell.text}, {}).is_number(); }) > 2;
  }
  Shape origin() const { return {cells_.front().row, left_}; }

  std::string as_text() const {
    require_size(static_cast<double>(cells_.back().row - cells_.front().row + 1) *
                 (right_ - left_ + 1) * 8);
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

struct SheetEntry {
  std::string name;
  std::string part;
  bool is_hidden;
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
      child_named(book.document_element(), "workbookPr").attribute("date1904").as_bool());
  const auto sheets =
      candidates_among(sheets_of(book.document_element(), relations), options.sheet);
  for (const SheetEntry& sheet : sheets) {
    const SheetCells cells(parse_part(source->parts, sheet.part), texts);
    if (cells.is_empty() || (&sheet != &sheets.back() && !cells.has_numbers())) continue;
    if (sheets.size() > 1)
      warnings.push_back(fmt::format("the sheet {} was read; `read.sheet` chooses among {}",
                                     excerpt(sheet.name), names_of(sheets)));
    if (!cells.uncomputed.empty())
      warnings.push_back(
          fmt::format("formulas such as that in cell {} were saved without their values, so they "
                      "are not fitted; a spreadsheet saves the values too",
                      cells.uncomputed));
    source->sheet = sheet.part;
    ReadOptions as_text = options;
    as_text.encoding = "UTF-8";
    return {cells.as_text(),
            {.decimal = '.', .origin = cells.origin(), .workbook = source},
            as_text,
            warnings};
  }
  throw Error("the {} has no table of numbers", options.sheet.empty() ? "workbook" : "sheet");
}

}  // namespace irls::files::xlsx
