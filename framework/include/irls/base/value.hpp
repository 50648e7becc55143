#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

/// A node of a config: a TOML value that remembers where it was written.
class IRLS_API Value {
 public:
  using List = std::vector<Value>;
  /// Keys stay in the order in which they were given.
  using Table = std::vector<std::pair<std::string, Value>>;

  Value();
  Value(bool flag);
  Value(int number);
  Value(long number);
  Value(long long number);
  Value(double number);
  Value(const char* text);
  Value(std::string text);
  Value(List list);
  Value(Table table);
  Value(const Value& other);
  Value(Value&& other) noexcept;
  Value& operator=(const Value& other);
  Value& operator=(Value&& other) noexcept;
  ~Value();

  /// False for a default-constructed value.
  bool is_set() const { return data_.index() != 0; }

  /// The content if it is a T, or null.
  template <class T>
  const T* get() const {
    return std::get_if<T>(&data_);
  }
  template <class T>
  T* get() {
    return std::get_if<T>(&data_);
  }

  /// A member of a table; an unset value if there is none, or this is no table.
  const Value& operator[](std::string_view key) const;
  /// A member of a table, added if it is missing. An unset value becomes a table.
  Value& member(std::string_view key);
  void erase(std::string_view key);

  /// The content, which must have that type. An integer is a number too.
  bool flag() const;
  Index integer() const;
  double number() const;
  const std::string& text() const;
  /// The items of a list or table; none for anything else.
  const List& list() const;
  const Table& table() const;

  /// Such as "a number" or "a table", for messages.
  std::string_view type_name() const;

  /// Such as "run.toml:12", or empty.
  std::string origin;
  /// The folder against which a relative path in this value is resolved.
  std::string folder;

 private:
  std::variant<std::monostate, bool, std::int64_t, double, std::string, List, Table> data_;
};

}  // namespace irls
