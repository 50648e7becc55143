#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/naming.hpp"
#include "io/numpy/npy.hpp"
#include "io/numpy/npz.hpp"

namespace irls::files {

/// Decodes the arrays of an archive by name.
class ArrayReader {
 public:
  /// `kind` is what the archive should be, such as "model".
  ArrayReader(npz::Arrays arrays, std::string kind)
      : arrays_(std::move(arrays)), kind_(std::move(kind)) {}

  void require_version(std::int32_t newest) const {
    const auto version = integers("format_version");
    if (version.size() != 1 || version[0] < 1) throw Error("'format_version' is not a version");
    if (version[0] > newest) {
      throw Error("the {} has format version {}, but this irls reads only up to {}; upgrade irls",
                  kind_, version[0], newest);
    }
  }

  bool has(std::string_view name) const { return arrays_.contains(name); }

  bool has_any(std::string_view prefix) const {
    return std::any_of(arrays_.begin(), arrays_.end(),
                       [&](const auto& item) { return item.first.starts_with(prefix); });
  }

  /// The arrays whose names start with `prefix`, under the rest of their names.
  ArrayReader without_prefix(std::string_view prefix) const {
    npz::Arrays some;
    for (const auto& [name, bytes] : arrays_) {
      if (name.starts_with(prefix)) some[name.substr(prefix.size())] = bytes;
    }
    return {std::move(some), kind_};
  }

  Array array(std::string_view name) const {
    const auto found = arrays_.find(name);
    if (found == arrays_.end()) throw Error("this is not a {}: it has no array '{}'", kind_, name);
    return naming(fmt::format("'{}'", name), [&] { return npy::decode_numbers(found->second); });
  }

  Numbers vector(std::string_view name) const {
    Array found = array(name);
    if (found.shape.size() > 1) throw Error("'{}' should be a vector", name);
    return std::move(found.values);
  }

  std::vector<double> reals(std::string_view name) const {
    Numbers numbers = vector(name);
    if (numbers.is_complex()) throw Error("'{}' should be real", name);
    return std::move(numbers.real);
  }

  std::vector<double> reals(std::string_view name, std::size_t count) const {
    std::vector<double> values = reals(name);
    if (values.size() != count)
      throw Error("'{}' should have {} values, but it has {}", name, count, values.size());
    return values;
  }

  std::vector<std::int32_t> integers(std::string_view name) const {
    constexpr std::int32_t limit = std::numeric_limits<std::int32_t>::max();
    const std::vector<double> values = reals(name);
    for (const double value : values) {
      if (value < 0 || value > limit || value != std::trunc(value)) {
        throw Error("'{}' should hold integers from 0 to {}, but it has {}", name, limit, value);
      }
    }
    return {values.begin(), values.end()};
  }

  std::vector<std::string> optional_strings(std::string_view name) const {
    const auto found = arrays_.find(name);
    if (found == arrays_.end()) return {};
    return naming(fmt::format("'{}'", name), [&] { return npy::decode_strings(found->second); });
  }

 private:
  npz::Arrays arrays_;
  std::string kind_;
};

}  // namespace irls::files
