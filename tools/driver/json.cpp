#include "json.hpp"

#include <nlohmann/json.hpp>

namespace irls::driver {

std::string to_json(const Value& value) {
  std::string items;
  const auto add = [&](const std::string& item) { items += (items.empty() ? "" : ",") + item; };
  for (const Value& item : value.list()) add(to_json(item));
  for (const auto& [key, member] : value.table()) add(to_json(key) + ":" + to_json(member));
  if (value.get<Value::List>()) return "[" + items + "]";
  if (value.get<Value::Table>()) return "{" + items + "}";

  nlohmann::json scalar;
  if (const auto* flag = value.get<bool>()) scalar = *flag;
  if (const auto* integer = value.get<std::int64_t>()) scalar = *integer;
  if (const auto* number = value.get<double>()) scalar = *number;
  if (const auto* text = value.get<std::string>()) scalar = *text;
  return scalar.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace irls::driver
