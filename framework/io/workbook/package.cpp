#include "io/workbook/package.hpp"

#include <algorithm>
#include <filesystem>
#include <sstream>

#include "base/memory.hpp"
#include "io/text/text.hpp"

namespace irls::files::xlsx {

std::string with_slashes(std::string name) {
  std::ranges::replace(name, '\\', '/');
  return name;
}

// A parsed document takes up to sixteen times the bytes of its text.
double size_limit() { return std::min(1e9, memory_limit() / 32); }

std::string stored_name(const zip::Members& parts, const std::string& name) {
  if (parts.contains(name)) return name;
  const std::string wanted = lower_case(with_slashes(name));
  for (const auto& part : parts) {
    if (lower_case(with_slashes(part.first)) == wanted) return part.first;
  }
  return name;
}

pugi::xml_document parse_part(const zip::Members& parts, const std::string& name) {
  const auto part = parts.find(stored_name(parts, name));
  if (part == parts.end()) throw Error("this is not an Excel workbook: it lacks {}", excerpt(name));
  pugi::xml_document document;
  const pugi::xml_parse_result result = document.load_buffer(
      part->second.data(), part->second.size(),
      pugi::parse_default | pugi::parse_declaration | pugi::parse_ws_pcdata_single);
  if (result.status == pugi::status_out_of_memory) throw std::bad_alloc();
  if (!result) throw Error("the workbook is damaged: {}: {}", excerpt(name), result.description());
  return document;
}

std::string text_of_part(const pugi::xml_document& document) {
  std::ostringstream text;
  if (pugi::xml_attribute encoding = document.first_child().attribute("encoding"))
    encoding = "UTF-8";
  document.save(text, "", pugi::format_raw, pugi::encoding_utf8);
  return std::move(text).str();
}

bool is_named(pugi::xml_node node, std::string_view name) {
  const std::string_view full = node.name();
  return full.substr(full.find(':') + 1) == name;
}

pugi::xml_node child_named(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node node) { return is_named(node, name); });
}

pugi::xml_node add_child(pugi::xml_node parent, std::string_view name, pugi::xml_node before) {
  const std::string_view own = parent.name();
  const std::string full = std::string(own.substr(0, own.find(':') + 1)).append(name);
  return before ? parent.insert_child_before(full.c_str(), before)
                : parent.append_child(full.c_str());
}

std::string relations_part(const std::string& part) {
  const std::filesystem::path path(with_slashes(part));
  return (path.parent_path() / "_rels" / path.filename()).string() + ".rels";
}

std::vector<Relation> relations_of(const zip::Members& parts, const std::string& part) {
  const pugi::xml_document document = parse_part(parts, relations_part(part));
  std::vector<Relation> relations;
  for (const pugi::xml_node node : document.document_element()) {
    const std::string type = node.attribute("Type").value();
    const auto target = std::filesystem::path(with_slashes(part)).parent_path() /
                        with_slashes(node.attribute("Target").value());
    relations.push_back({node.attribute("Id").value(), type.substr(type.rfind('/') + 1),
                         stored_name(parts, target.lexically_normal().relative_path().string())});
  }
  return relations;
}

bool is_uncomputed(pugi::xml_node cell) {
  return child_named(cell, "f") && *child_named(cell, "v").child_value() == '\0' &&
         std::string_view(cell.attribute("t").value()) != "str";
}

Index row_of(pugi::xml_node row, Index previous) {
  const pugi::xml_attribute given = row.attribute("r");
  const Index number = given ? parse_integer(given.value()).value_or(0) : previous + 2;
  if (number <= previous + 1 || number > most_rows)
    throw Error("the workbook is damaged: row {} is out of order or out of range",
                excerpt(given.value()));
  return number - 1;
}

Index column_of(pugi::xml_node cell, Index previous) {
  const std::string_view name = cell.attribute("r").value();
  Index number = name.empty() ? previous + 2 : 0;
  for (std::size_t k = 0;
       k < std::min<std::size_t>(name.size(), 4) && name[k] >= 'A' && name[k] <= 'Z'; ++k)
    number = 26 * number + (name[k] - 'A' + 1);
  if (number <= previous + 1 || number > most_cols)
    throw Error("the workbook is damaged: the cell {} is out of order or out of range",
                excerpt(name));
  return number - 1;
}

}  // namespace irls::files::xlsx
