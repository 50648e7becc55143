#include "io/workbook/sheet_writer.hpp"

#include "io/table/cell.hpp"

namespace irls::files::xlsx {
namespace {

WorkbookSource blank_workbook() {
  const std::string schemas = "http://schemas.openxmlformats.org/";
  const std::string relations = schemas + "officeDocument/2006/relationships";
  const auto element = [&](std::string_view name, std::string_view schema,
                           const std::string& inside) {
    return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?><{0} xmlns="{1}{2}">{3}</{0}>)",
                       name, schemas, schema, inside);
  };
  const auto relation = [&](std::string_view type, std::string_view target) {
    return fmt::format(R"(<Relationship Id="{0}" Type="{1}/{0}" Target="{2}"/>)", type, relations,
                       target);
  };
  const auto content = [](std::string_view part, std::string_view type) {
    return fmt::format(
        R"(<Override PartName="/xl/{}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"/>)",
        part, type);
  };
  constexpr std::string_view main = "spreadsheetml/2006/main";
  constexpr std::string_view links = "package/2006/relationships";
  WorkbookSource blank{
      .book = "xl/workbook.xml", .sheet = "xl/worksheets/sheet1.xml", .styles = "xl/styles.xml"};
  blank.parts["[Content_Types].xml"] = element(
      "Types", "package/2006/content-types",
      R"(<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>)" +
          content("workbook", "sheet.main") + content("worksheets/sheet1", "worksheet") +
          content("styles", "styles"));
  blank.parts[relations_part("")] =
      element("Relationships", links, relation("officeDocument", blank.book));
  blank.parts[relations_part(blank.book)] =
      element("Relationships", links,
              relation("worksheet", "worksheets/sheet1.xml") + relation("styles", "styles.xml"));
  blank.parts[blank.book] = element(
      "workbook", main,
      fmt::format(
          R"(<sheets><sheet xmlns:r="{}" name="Sheet1" sheetId="1" r:id="worksheet"/></sheets>)",
          relations));
  blank.parts[blank.sheet] = element("worksheet", main, "<sheetData/>");
  blank.parts[blank.styles] = element(
      "styleSheet", main,
      R"(<fonts><font><sz val="11"/><name val="Calibri"/></font></fonts><fills>)"
      R"(<fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/>)"
      R"(</fill></fills><borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs><cellXfs>)"
      R"(<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/></cellXfs><cellStyles>)"
      R"(<cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>)");
  return blank;
}

void set_attribute(pugi::xml_node node, const char* name, const auto& value) {
  (node.attribute(name) ? node.attribute(name) : node.append_attribute(name)).set_value(value);
}

/// Brings its `count` up to date, and returns the place of its last child.
unsigned recount(pugi::xml_node list) {
  const auto count = static_cast<unsigned>(std::distance(list.begin(), list.end()));
  set_attribute(list, "count", count);
  return count - 1;
}

void drop_result(pugi::xml_node cell) {
  cell.remove_child(child_named(cell, "v"));
  cell.remove_attribute("t");
}

void drop_all_results(pugi::xml_node sheet) {
  for (const pugi::xml_node line : child_named(sheet, "sheetData")) {
    for (const pugi::xml_node cell : line) {
      if (child_named(cell, "f")) drop_result(cell);
    }
  }
}

}  // namespace

SheetWriter::SheetWriter(const Table* source)
    : dialect_(source ? source->records.dialect() : Dialect{.decimal = '.'}),
      workbook_(dialect_.workbook ? *dialect_.workbook : blank_workbook()),
      sheet_(parse_part(workbook_.parts, workbook_.sheet)),
      origin_(dialect_.origin.value_or(Shape{0, 0})),
      cursor_(origin_),
      row_(child_named(sheet_.document_element(), "sheetData").first_child()) {
  ahead_ = workbook_.reserved;
  std::ranges::sort(ahead_, std::greater(), &CellRange::top);
  if (!workbook_.styles.empty()) styles_ = parse_part(workbook_.parts, workbook_.styles);
  for (pugi::xml_node row = row_; row; row = row.next_sibling()) {
    Index col = -1;
    for (const pugi::xml_node cell : row) {
      if (!is_named(row, "row") || !is_named(cell, "c")) continue;
      col = column_of(cell, col);
      if (child_named(cell, "v") && std::string_view(cell.attribute("t").as_string("n")) == "n")
        column_styles_[col] = cell.attribute("s").as_uint();
    }
  }
}

void SheetWriter::typed(Field field, bool is_data) {
  if (dialect_.workbook || field.content().empty()) {
    ++cursor_.cols;
    return;
  }
  const TableCell cell(field, dialect_);
  const std::string digits = fmt::format("{}", cell.value.real());
  const auto styled = cell.could_be_text() ? split_style(trim(field.content())) : std::nullopt;
  // A code such as 007 stays text, and so does a number with a unit.
  const bool is_number = cell.kind == TableCell::Kind::real && std::isfinite(cell.value.real()) &&
                         (is_data ? !styled || !styled->style.has_unit()
                                  : digits == field.typed && digits.size() <= 15);
  put(is_number ? "n" : "inlineStr", is_number ? digits : field.text(), false);
}

void SheetWriter::name(std::string_view text) { put("inlineStr", std::string(text), false); }

void SheetWriter::level(std::string_view text) {
  if (dialect_.workbook && (text == "TRUE" || text == "FALSE"))
    return put("b", text == "TRUE" ? "1" : "0", true);
  if (const auto date = workbook_.dates.find(std::string(text)); date != workbook_.dates.end())
    return put("n", date->second, true);
  const bool is_number =
      text.size() <= 15 && fmt::format("{}", parse_integer(text).value_or(0)) == text;
  put(is_number ? "n" : "inlineStr", std::string(text), true);
}

void SheetWriter::number(const Numbers& values, Index k, const NumberStyle& style, bool is_new) {
  if (std::isnan(values.real[k])) return typed({}, false);
  if (style.has_unit())
    return put("inlineStr", in_style(values.real[k], style, dialect_.decimal), is_new);
  std::string digits;
  append_number(digits, values, k, ComplexStyle::sum);
  put(values.is_complex() ? "inlineStr" : "n", digits, is_new);
}

void SheetWriter::end_line() {
  cursor_ = {cursor_.rows + 1, origin_.cols};
  is_in_row_ = false;
}

pugi::xml_node SheetWriter::cell_at_cursor() {
  if (cursor_.rows >= most_rows || cursor_.cols >= most_cols)
    throw Error("a sheet holds at most {} rows and {} columns; write a .csv instead", most_rows,
                most_cols);
  if (!is_in_row_) {
    for (; row_ && (!is_named(row_, "row") || row_of(row_, passed_.rows) < cursor_.rows);
         row_ = row_.next_sibling()) {
      if (is_named(row_, "row")) passed_.rows = row_of(row_, passed_.rows);
    }
    if (!row_ || row_of(row_, passed_.rows) > cursor_.rows)
      row_ = add_child(child_named(sheet_.document_element(), "sheetData"), "row", row_);
    set_attribute(row_, "r", cursor_.rows + 1);
    row_.remove_attribute("spans");
    cell_ = row_.first_child();
    passed_.cols = -1;
    is_in_row_ = true;
  }
  for (; is_named(cell_, "c") && column_of(cell_, passed_.cols) < cursor_.cols;
       cell_ = cell_.next_sibling())
    passed_.cols = column_of(cell_, passed_.cols);
  if (!is_named(cell_, "c") || column_of(cell_, passed_.cols) > cursor_.cols)
    cell_ = add_child(row_, "c", cell_);
  set_attribute(cell_, "r", cell_name(cursor_.rows, cursor_.cols).c_str());
  return cell_;
}

bool SheetWriter::is_reserved() {
  for (; !ahead_.empty() && ahead_.back().top <= cursor_.rows; ahead_.pop_back())
    around_.push_back(ahead_.back());
  std::erase_if(around_, [&](const CellRange& range) { return range.bottom < cursor_.rows; });
  return std::ranges::any_of(
      around_, [&](const CellRange& range) { return range.contains(cursor_.rows, cursor_.cols); });
}

void SheetWriter::put(const char* type, const std::string& value, bool is_new) {
  pugi::xml_node cell = is_reserved() ? pugi::xml_node() : cell_at_cursor();
  const Index col = cursor_.cols++;
  if (!cell || child_named(cell, "f")) {
    if (is_new && first_refused_.empty()) first_refused_ = cell_name(cursor_.rows, col);
    return;
  }
  cell.remove_children();
  cell.remove_attribute("cm");
  cell.remove_attribute("vm");
  set_attribute(cell, "t", type);
  if (is_new) {
    const unsigned own = cell.attribute("s").as_uint();
    set_attribute(cell, "s", shaded(own == 0 && *type == 'n' ? column_styles_[col] : own));
  }
  if (*type != 'i') {
    add_child(cell, "v").text() = value.c_str();
    return;
  }
  std::string printable = value;
  std::erase_if(printable, [](unsigned char c) { return c < ' ' && c != '\t' && c != '\n'; });
  pugi::xml_node text = add_child(add_child(cell, "is"), "t");
  if (trim(printable) != printable) text.append_attribute("xml:space") = "preserve";
  text.text() = printable.c_str();
}

unsigned SheetWriter::shaded(unsigned style) {
  if (shaded_styles_.contains(style)) return shaded_styles_[style];
  const pugi::xml_node fills = child_named(styles_.document_element(), "fills");
  pugi::xml_node formats = child_named(styles_.document_element(), "cellXfs");
  if (!fills || !formats) return style;
  if (shaded_styles_.empty()) {
    pugi::xml_node pattern = add_child(add_child(fills, "fill"), "patternFill");
    pattern.append_attribute("patternType") = "solid";
    add_child(pattern, "fgColor").append_attribute("rgb") = "FFFFF2CC";
  }
  pugi::xml_node plain = formats.first_child();
  for (unsigned k = 0; k < style && plain; ++k) plain = plain.next_sibling();
  const pugi::xml_node copy = plain ? formats.append_copy(plain) : add_child(formats, "xf");
  set_attribute(copy, "fillId", recount(fills));
  set_attribute(copy, "applyFill", 1);
  return shaded_styles_[style] = recount(formats);
}

/// A program that reads the stored results would take them for those of the filled table.
void SheetWriter::drop_stale_results() {
  for (const std::string& part : workbook_.readers) edit(part, drop_all_results);
  if (workbook_.stale.empty()) return;
  Index row = -1;
  for (const pugi::xml_node line : child_named(sheet_.document_element(), "sheetData")) {
    if (!is_named(line, "row")) continue;
    row = row_of(line, row);
    Index col = -1;
    for (pugi::xml_node cell : line) {
      if (is_named(cell, "c") && workbook_.stale.contains({row, col = column_of(cell, col)}))
        drop_result(cell);
    }
  }
}

void SheetWriter::edit(const std::string& part, const std::function<void(pugi::xml_node)>& change) {
  const pugi::xml_document document = parse_part(workbook_.parts, part);
  change(document.document_element());
  workbook_.parts[stored_name(workbook_.parts, part)] = text_of_part(document);
}

void SheetWriter::drop_part(std::string_view type) {
  for (const Relation& relation : relations_of(workbook_.parts, workbook_.book)) {
    if (relation.type != type) continue;
    edit(relations_part(workbook_.book), [&](pugi::xml_node list) {
      list.remove_child(list.find_child_by_attribute("Id", relation.id.c_str()));
    });
    edit("[Content_Types].xml", [&](pugi::xml_node list) {
      list.remove_child(list.find_child_by_attribute("PartName", ("/" + relation.part).c_str()));
    });
    workbook_.parts.erase(relation.part);
    return;
  }
}

void SheetWriter::save(OutputFile& file, bool with_macros) {
  drop_stale_results();
  edit(workbook_.book, [](pugi::xml_node book) {
    set_attribute(child_named(book, "calcPr"), "fullCalcOnLoad", 1);
  });
  drop_part("calcChain");
  if (!with_macros) drop_part("vbaProject");
  // A spreadsheet refuses a workbook whose type is not that of its extension.
  edit("[Content_Types].xml", [&](pugi::xml_node list) {
    std::array types{"application/vnd.ms-excel.sheet.macroEnabled.main+xml",
                     "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"};
    if (with_macros) std::swap(types[0], types[1]);
    list.find_child_by_attribute("ContentType", types[0]).attribute("ContentType") = types[1];
  });
  sheet_.document_element().remove_child(child_named(sheet_.document_element(), "dimension"));
  workbook_.parts[workbook_.sheet] = text_of_part(sheet_);
  if (!shaded_styles_.empty()) workbook_.parts[workbook_.styles] = text_of_part(styles_);
  zip::Members parts;
  for (auto& [name, bytes] : workbook_.parts) parts[with_slashes(name)] = std::move(bytes);
  zip::write(parts, "", true, [&](std::string_view chunk) { file.write(chunk); });
}

}  // namespace irls::files::xlsx
