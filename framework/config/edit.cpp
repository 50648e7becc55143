// Changing single keys of a config.
#include <algorithm>
#include <charconv>

#include "base/place.hpp"
#include "irls/config/config.hpp"

namespace irls {
namespace {

/// "term[0].scale" and "term.0.scale" both give {"term", "0", "scale"}.
std::vector<std::string> split_key(std::string_view key) {
  std::vector<std::string> parts(1);
  for (const char c : key) {
    if (c == '.' || c == '[') {
      parts.emplace_back();
    } else if (c != ']' && c != ' ') {
      parts.back() += c;
    }
  }
  if (parts.size() > most_key_parts)
    throw Error("the key '{:.40}...' has more than {} parts", key, most_key_parts);
  if (std::ranges::any_of(parts, &std::string::empty)) throw Error("'{}' is not a key", key);
  return parts;
}

std::optional<std::size_t> as_position(const std::string& part) {
  std::size_t position = 0;
  const auto [end, error] = std::from_chars(part.data(), part.data() + part.size(), position);
  if (error != std::errc() || end != part.data() + part.size()) return std::nullopt;
  return position;
}

/// With `stands_for_list`, a single table is its own item 0.
Value& child(Value& node, const std::string& part, std::string_view key,
             bool stands_for_list = false) {
  const auto position = as_position(part);
  if (position && !node.is_set()) node = Value::List{};
  if (auto* items = node.get<Value::List>()) {
    if (!position && items->size() == 1) return child(items->front(), part, key);
    if (!position || *position > items->size()) {
      throw Error("{}: that list has {} items, so it needs an item's number, counted from 0", key,
                  items->size());
    }
    return *position == items->size() ? items->emplace_back() : (*items)[*position];
  }
  if (position == 0 && node.get<Value::Table>() && stands_for_list) return node;
  if (node.get<std::string>()) node = Value::Table{{"type", node}};
  if (node.is_set() && !node.get<Value::Table>()) {
    throw Error("{}: there is no '{}' inside {}", key, part, node.type_name());
  }
  return node.member(part);
}

void stamp(Value& value, const std::string& origin) {
  value.origin = origin;
  if (auto* items = value.get<Value::List>()) {
    for (Value& item : *items) stamp(item, origin);
  } else if (auto* members = value.get<Value::Table>()) {
    for (auto& member : *members) stamp(member.second, origin);
  }
}

}  // namespace

void set_key(Value& config, std::string_view key, Value value) {
  const std::vector<std::string> parts = split_key(key);
  Value* parent = &config;
  const auto is_item = [&](std::size_t i) {
    return i == 1 && (parts[0] == "term" || parts[0] == "constraint" ||
                      parts[0] == "measurements" || parts[0] == "attempt" || parts[0] == "check");
  };
  for (std::size_t i = 0; i + 1 < parts.size(); ++i)
    parent = &child(*parent, parts[i], key, is_item(i));
  if (parent->list().size() == 1 && !as_position(parts.back()))
    parent = &parent->get<Value::List>()->front();
  // An operator's files are the user's data, whatever reads them.
  if (const Value& type = (*parent)["type"]; parts.back() == "type" &&
                                             parts.front() != "operator" && type.is_set() &&
                                             inline_toml(type) != inline_toml(value)) {
    *parent = Value::Table{};
  }
  child(*parent, parts.back(), key, is_item(parts.size() - 1)) = std::move(value);
}

void apply_setting(Value& config, std::string_view setting) {
  const std::size_t equals = setting.find('=');
  if (equals == std::string_view::npos)
    throw Error("`settings` takes key=value, not '{}'", setting);
  const std::string text(setting.substr(equals + 1));
  Value value;
  try {
    value = parse_config("value = " + text)["value"];
  } catch (const Error&) {
    if (text.starts_with('{') || text.starts_with('[')) {
      throw Error("`settings` {}: the value is not valid TOML", setting);
    }
    value = text;
  }
  stamp(value, "`settings`");
  set_key(config, setting.substr(0, equals), std::move(value));
}

}  // namespace irls
