#include "io/workbook/detours.hpp"

#include <algorithm>
#include <boost/algorithm/string/erase.hpp>
#include <boost/algorithm/string/replace.hpp>

#include "io/text/text.hpp"

namespace irls::files::xlsx {
namespace {

std::array<std::string, 2> prefixes_of(const std::string& sheet) {
  return {"'" + boost::replace_all_copy(sheet, "'", "''") + "'!", sheet + "!"};
}

bool mentions(const std::string& formula, const std::string& sheet) {
  return std::ranges::any_of(prefixes_of(sheet), [&](const std::string& prefix) {
    return formula.find(prefix) != std::string::npos;
  });
}

bool is_in_name(unsigned char c) { return std::isalnum(c) != 0 || c > 127 || c == '_' || c == '.'; }

}  // namespace

Detours::Detours(const zip::Members& parts, pugi::xml_node book, std::vector<SheetEntry> sheets,
                 const SheetEntry& own)
    : own_(own.name) {
  for (const pugi::xml_node name : child_named(book, "definedNames"))
    definitions_[lower_case(name.attribute("name").value())].append(" ").append(name.child_value());
  std::erase_if(sheets, [&](const SheetEntry& sheet) {
    const auto part = parts.find(stored_name(parts, sheet.part));
    return sheet.part == own.part || part == parts.end() ||
           part->second.find("f>") == std::string::npos;
  });
  for (std::size_t before = 0; before != sheets.size();) {
    before = sheets.size();
    std::erase_if(sheets, [&](const SheetEntry& sheet) {
      const bool is_reader = is_read_by(parse_part(parts, sheet.part));
      if (is_reader) readers_.push_back(sheet);
      return is_reader;
    });
  }
}

std::vector<std::string> Detours::readers() const {
  std::vector<std::string> parts;
  std::ranges::transform(readers_, std::back_inserter(parts), &SheetEntry::part);
  return parts;
}

std::string Detours::with_definitions(std::string formula) const {
  std::set<std::string> used;
  for (std::size_t at = 0, end = 0; at < formula.size() && !definitions_.empty(); at = end + 1) {
    for (end = at; end < formula.size() && is_in_name(formula[end]);) ++end;
    const auto found = definitions_.find(lower_case(formula.substr(at, end - at)));
    if (found != definitions_.end() && used.insert(found->first).second) formula += found->second;
  }
  return formula;
}

bool Detours::is_read_by(const pugi::xml_document& sheet) const {
  return !sheet
              .find_node([&](pugi::xml_node node) {
                if (!is_named(node, "f")) return false;
                const std::string formula = with_definitions(node.child_value());
                return mentions(formula, own_) ||
                       std::ranges::any_of(readers_, [&](const SheetEntry& reader) {
                         return mentions(formula, reader.name);
                       });
              })
              .empty();
}

std::string Detours::spelled_out(std::string formula) const {
  formula = with_definitions(std::move(formula));
  // These work out which cells they read, which could be any.
  const auto has = [&](const char* text) { return formula.find(text) != std::string::npos; };
  if (std::ranges::any_of(std::array{"OFFSET(", "INDIRECT(", ":INDEX(", "):"}, has) ||
      std::ranges::any_of(readers_,
                          [&](const SheetEntry& reader) { return mentions(formula, reader.name); }))
    return "A:XFD";
  for (const std::string& prefix : prefixes_of(own_)) boost::erase_all(formula, prefix);
  return formula;
}

}  // namespace irls::files::xlsx
