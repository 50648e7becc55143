// Config values as Python's dicts, lists and scalars.
#pragma once

#include "binding/convert.hpp"
#include "irls/base/value.hpp"

namespace irls::python {

inline Object plain_object(const Value& value) {
  if (const auto* flag = value.get<bool>()) return to_object(*flag);
  if (const auto* integer = value.get<std::int64_t>()) return to_object(*integer);
  if (const auto* number = value.get<double>()) return to_object(*number);
  if (const auto* text = value.get<std::string>()) return to_object(*text);
  if (!value.get<Value::List>()) return to_dict(value.table(), plain_object);
  std::vector<Object> items;
  for (const Value& item : value.list()) items.push_back(plain_object(item));
  return to_object(items);
}

}  // namespace irls::python
