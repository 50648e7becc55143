#include "config/checker.hpp"

#include <algorithm>
#include <cmath>

#include "base/place.hpp"
#include "irls/base/suggest.hpp"

namespace irls {
namespace {

Value replaced(const Value& old, Value content) {
  content.origin = old.origin;
  return content;
}

bool has_type(const Value& value, Parameter::Type type) {
  switch (type) {
    case Parameter::Type::real:
      return is_number(value);
    case Parameter::Type::integer:  // 1e3 is a natural way to write a count
      return value.get<std::int64_t>() || (is_number(value) && std::abs(value.number()) < 1e15 &&
                                           value.number() == std::round(value.number()));
    case Parameter::Type::flag:
      return value.get<bool>();
    case Parameter::Type::numbers:
      return value.get<Value::Table>() && std::ranges::all_of(value.table(), [](const auto& item) {
               return is_number(item.second) && std::isfinite(item.second.number());
             });
    default:
      return value.get<std::string>();
  }
}

bool has_type_and_range(const Value& value, Parameter::Type type, const Range& range) {
  return has_type(value, type) && (!is_number(value) || range.contains(value.number()));
}

}  // namespace

Value long_form(const Value& node, const std::string& key) {
  if (node.get<std::string>()) return replaced(node, Value::Table{{"type", node}});
  if (!node.get<Value::Table>()) {
    reject_at(node, key, fmt::format("must be a name or a table, not {}", node.type_name()));
  }
  if (!node["type"].get<std::string>()) reject_at(node, key, "needs a name in its key 'type'");
  return node;
}

Value Checker::checked(const Value& value, const std::string& key,
                       const Parameter& parameter) const {
  const auto refuse = [&](const std::string& hint = "") {
    reject_at(value, key,
              fmt::format("must be {}, not {}.{}", parameter.describe(), inline_toml(value), hint));
  };
  if (parameter.or_number && is_number(value) && std::isfinite(value.number()))
    return replaced(value, value.number());
  if (parameter.type == Parameter::Type::integers) {
    Value::List items = value.get<Value::List>() ? value.list() : Value::List(1, value);
    const auto is_allowed = [&](const Value& item) {
      return has_type_and_range(item, Parameter::Type::integer, parameter.range);
    };
    if (items.empty() || !std::ranges::all_of(items, is_allowed)) refuse();
    for (Value& item : items) item = static_cast<std::int64_t>(item.number());
    return replaced(value, std::move(items));
  }
  if (!has_type_and_range(value, parameter.type, parameter.range)) refuse();
  if (const auto& choices = parameter.choices;
      !choices.empty() && std::ranges::find(choices, value.text()) == choices.end()) {
    refuse(did_you_mean(value.text(), choices));
  }
  switch (parameter.type) {
    case Parameter::Type::real:
      return replaced(value, value.number());
    case Parameter::Type::integer:
      return value.get<double>() ? replaced(value, static_cast<std::int64_t>(value.number()))
                                 : value;
    case Parameter::Type::array:
    case Parameter::Type::table:
    case Parameter::Type::sparse:
    case Parameter::Type::entries: {
      if (value.text().empty()) refuse();
      if (inputs_.holds(value.text()) || value.text() == "-") return value;
      const auto path = std::filesystem::path(value.folder) / value.text();
      return replaced(value, std::filesystem::absolute(path).string());
    }
    default:
      return value;
  }
}

Value Checker::parameters(const Value& table, const std::string& key,
                          const std::vector<Parameter>& declared,
                          const std::vector<std::string>& others) const {
  if (table.is_set() && !table.get<Value::Table>()) {
    reject_at(table, key, fmt::format("must be a table, not {}", table.type_name()));
  }
  std::vector<std::string> allowed = others;
  for (const Parameter& parameter : declared) allowed.push_back(parameter.name);
  for (const auto& [name, value] : table.table()) {
    if (std::ranges::find(allowed, name) == allowed.end()) {
      reject_at(value, key, unknown_name("key", name, allowed));
    }
  }

  Value result = replaced(table, Value::Table{});
  if (table["type"].is_set()) result.member("type") = table["type"];
  for (const Parameter& parameter : declared) {
    const Value& value =
        table[parameter.name].is_set() ? table[parameter.name] : parameter.fallback;
    if (value.is_set()) {
      result.member(parameter.name) = checked(value, join_key(key, parameter.name), parameter);
    } else if (!parameter.optional) {
      reject_at(table, key,
                fmt::format("the key '{}' is missing ({}). {}", parameter.name,
                            parameter.describe(), parameter.help));
    }
  }
  return result;
}

Value Checker::plugin(const Value& node, const std::string& key, Kind kind) const {
  const Value table = long_form(node, key);
  const Plugin* found = nullptr;
  try {
    found = &registry_.find(kind, table["type"].text());
  } catch (const Error& error) {
    reject_at(table["type"], key, error.what());
  }
  return parameters(table, key, found->parameters, {"type"});
}

}  // namespace irls
