#include "irls/base/value.hpp"

#include <algorithm>
#include <array>

#include "irls/base/error.hpp"

namespace irls {
namespace {

template <class T>
const T& require(const Value& value, std::string_view wanted) {
  if (const T* content = value.get<T>()) return *content;
  throw Error("{}{}expected {}, found {}", value.origin, value.origin.empty() ? "" : ": ", wanted,
              value.type_name());
}

template <class T>
const T& or_empty(const T* items) {
  static const T none;
  return items ? *items : none;
}

}  // namespace

Value::Value() = default;
Value::Value(bool flag) : data_(flag) {}
Value::Value(int number) : data_(std::int64_t{number}) {}
Value::Value(long number) : data_(std::int64_t{number}) {}
Value::Value(long long number) : data_(std::int64_t{number}) {}
Value::Value(double number) : data_(number) {}
Value::Value(const char* text) : data_(std::string(text)) {}
Value::Value(std::string text) : data_(std::move(text)) {}
Value::Value(List list) : data_(std::move(list)) {}
Value::Value(Table table) : data_(std::move(table)) {}
Value::Value(const Value& other) = default;
Value::Value(Value&& other) noexcept = default;
Value& Value::operator=(const Value& other) = default;
Value& Value::operator=(Value&& other) noexcept = default;
Value::~Value() = default;

const Value& Value::operator[](std::string_view key) const {
  const auto found = std::ranges::find(table(), key, &Table::value_type::first);
  return or_empty(found == table().end() ? nullptr : &found->second);
}

Value& Value::member(std::string_view key) {
  if (!is_set()) data_ = Table{};
  require<Table>(*this, "a table");
  Table& members = *get<Table>();
  const auto found = std::ranges::find(members, key, &Table::value_type::first);
  return found == members.end() ? members.emplace_back(key, Value()).second : found->second;
}

void Value::erase(std::string_view key) {
  if (Table* members = get<Table>()) {
    std::erase_if(*members, [&](const auto& item) { return item.first == key; });
  }
}

bool Value::flag() const { return require<bool>(*this, "true or false"); }
Index Value::integer() const { return require<std::int64_t>(*this, "an integer"); }

double Value::number() const {
  return get<std::int64_t>() ? static_cast<double>(integer()) : require<double>(*this, "a number");
}

const std::string& Value::text() const { return require<std::string>(*this, "text"); }
const Value::List& Value::list() const { return or_empty(get<List>()); }
const Value::Table& Value::table() const { return or_empty(get<Table>()); }

std::string_view Value::type_name() const {
  constexpr std::array names{"nothing", "true or false", "an integer", "a number",
                             "text",    "a list",        "a table"};
  return names[data_.index()];
}

}  // namespace irls
