#include "io/workbook/cell_texts.hpp"

#include <charconv>
#include <chrono>

#include "io/entries.hpp"
#include "io/table/cell.hpp"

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

}  // namespace

CellTexts::CellTexts(const WorkbookSource& source, const std::string& strings, bool starts_1904,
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

std::string CellTexts::operator()(pugi::xml_node cell,
                                  std::map<std::string, std::string>& dates) const {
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

std::string CellTexts::noted(std::string field) const {
  if (!ambiguous_.empty() || !field.starts_with('"')) return field;
  const std::string_view text = trim(std::string_view(field).substr(1, field.size() - 2));
  const auto with_point = parse_spelled(text, '.');
  const auto with_comma = with_point ? parse_spelled(text, ',') : std::nullopt;
  if (with_comma && with_comma != with_point && is_finite(*with_comma)) ambiguous_ = text;
  return field;
}

std::string CellTexts::as_field(std::string text) const {
  if (const auto number = has_commas_ ? parse_spelled(trim(text), ',') : std::nullopt;
      number && number->imag() == 0 && text.find_first_of(",.") != std::string::npos)
    return fmt::format("{}", number->real());
  std::ranges::replace_if(
      text, [](char c) { return c == '\n' || c == '\r'; }, ' ');
  return text.find_first_of(",\"") != std::string::npos || parse_real(text) ? in_quotes(text)
                                                                            : text;
}

std::string CellTexts::as_date(double days) const {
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

}  // namespace irls::files::xlsx
