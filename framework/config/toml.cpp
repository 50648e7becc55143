// Conversion between TOML text and Value.
#include <algorithm>
#include <sstream>

#include "config/place.hpp"
#include "files/input.hpp"
#include "irls/config.hpp"

// toml++ asserts on some malformed input. It is compiled here, without assertions, so that it
// throws instead.
#undef TOML_SHARED_LIB
#undef TOML_HEADER_ONLY
#define TOML_ASSERT(condition) static_assert(true)
#undef NDEBUG
#include <toml++/toml.h>

namespace irls {
namespace {

Value convert(const toml::node& node, const std::string& name, const std::string& folder) {
  Value value;
  const std::string origin = fmt::format("{}:{}", name, node.source().begin.line);
  if (const toml::table* table = node.as_table()) {
    std::vector<std::pair<const toml::key*, const toml::node*>> members;
    for (const auto& [key, member] : *table) members.emplace_back(&key, &member);
    std::ranges::sort(members, [](const auto& a, const auto& b) {
      return a.first->source().begin < b.first->source().begin;
    });
    Value::Table converted;
    for (const auto& [key, member] : members)
      converted.emplace_back(key->str(), convert(*member, name, folder));
    value = std::move(converted);
  } else if (const toml::array* array = node.as_array()) {
    Value::List items;
    for (const toml::node& item : *array) items.push_back(convert(item, name, folder));
    value = std::move(items);
  } else if (node.is_boolean()) {
    value = node.as_boolean()->get();
  } else if (node.is_integer()) {
    value = node.as_integer()->get();
  } else if (node.is_floating_point()) {
    value = node.as_floating_point()->get();
  } else if (node.is_string()) {
    value = node.as_string()->get();
  } else {
    throw Error("{}: no key takes a date or a time; put it in quotes if it is text", origin);
  }
  value.origin = origin;
  value.folder = folder;
  return value;
}

std::string quoted(const std::string& text) {
  std::ostringstream out;
  out << toml::toml_formatter(toml::value(text), toml::format_flags::allow_unicode_strings);
  return out.str();
}

std::string assignment(const std::string& key, const Value& value) {
  const bool bare = !key.empty() && std::ranges::all_of(key, [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '-';
  });
  return fmt::format("{} = {}", bare ? key : quoted(key), inline_toml(value));
}

/// The offset after the string or comment that opens at `at`.
std::size_t after_text(std::string_view text, std::size_t at) {
  const char mark = text[at];
  if (mark == '#') return std::min(text.find('\n', at), text.size());
  const std::string triple(3, mark);
  const bool multiline = text.substr(at).starts_with(triple);
  for (at += multiline ? 3 : 1; at < text.size(); ++at) {
    if (multiline && text.substr(at).starts_with(triple))
      return std::min(text.find_first_not_of(mark, at), text.size());
    if (!multiline && (text[at] == mark || text[at] == '\n')) return at + 1;
    if (text[at] == '\\' && mark == '"') ++at;
  }
  return text.size();
}

/// toml++ bounds the nesting of brackets but not the parts of a dotted key, which it recurses over.
void require_shallow_keys(std::string_view text, const std::string& name) {
  int parts = 1;
  for (std::size_t at = 0; at < text.size();) {
    const char c = text[at];
    if (c == '\n' || c == '=' || c == ',' || c == '+' || c == '*') parts = 1;
    if (c == '.' && ++parts > most_key_parts) {
      throw Error("{}:{}: a key has more than {} parts", name, files::line_at(text, at),
                  most_key_parts);
    }
    at = c == '"' || c == '\'' || c == '#' ? after_text(text, at) : at + 1;
  }
}

}  // namespace

Value parse_config(std::string_view text, const std::string& name,
                   const std::filesystem::path& folder) {
  require_shallow_keys(text, name);
  try {
    Value config = convert(toml::parse(text), name, folder.string());
    config.origin = name;
    return config;
  } catch (const toml::parse_error& error) {
    throw Error("{}:{}: not valid TOML: {}", name, error.source().begin.line, error.description());
  }
}

Value read_config(const std::filesystem::path& path) {
  return parse_config(read_text(path), path.string(), path.parent_path());
}

std::string inline_toml(const Value& value) {
  if (const auto* flag = value.get<bool>()) return *flag ? "true" : "false";
  if (const auto* integer = value.get<std::int64_t>()) return std::to_string(*integer);
  if (const auto* text = value.get<std::string>()) return quoted(*text);
  if (const auto* number = value.get<double>()) {
    const std::string digits = fmt::format("{}", *number);
    return digits.find_first_of(".en") == std::string::npos ? digits + ".0" : digits;
  }
  std::string items;
  const auto add = [&](const std::string& item) { items += (items.empty() ? "" : ", ") + item; };
  for (const Value& item : value.list()) add(inline_toml(item));
  for (const auto& [key, member] : value.table()) add(assignment(key, member));
  return value.get<Value::List>() ? "[" + items + "]" : "{ " + items + " }";
}

std::string to_toml(const Value& config) {
  std::string top;
  std::string sections;
  const auto add_section = [&](const std::string& header, const Value& table) {
    sections += "\n" + header + "\n";
    for (const auto& [key, member] : table.table()) sections += assignment(key, member) + "\n";
  };
  for (const auto& [key, value] : config.table()) {
    if (value.get<Value::Table>()) {
      add_section("[" + key + "]", value);
    } else if (!value.list().empty() && value.list().front().get<Value::Table>()) {
      for (const Value& item : value.list()) add_section("[[" + key + "]]", item);
    } else {
      top += assignment(key, value) + "\n";
    }
  }
  return top + sections;
}

}  // namespace irls
