#pragma once

#include <array>
#include <boost/algorithm/string.hpp>
#include <cmath>

#include "irls/base/error.hpp"
#include "irls/base/toml.hpp"

namespace irls::driver {

/// The settings of `--path KEY=VALUES`. The values are a list with commas, or FIRST:LAST:COUNT for
/// numbers that are evenly spaced in their logarithm.
inline std::vector<std::string> path_settings(const std::string& text) {
  const std::size_t equals = text.find('=');
  const std::string key = text.substr(0, equals);
  const std::string given = equals == std::string::npos ? "" : text.substr(equals + 1);
  std::vector<std::string> values;
  boost::split(values, given, boost::is_any_of(":"));
  if (values.size() == 3) {
    std::array<double, 3> numbers{};
    for (std::size_t n = 0; n < 3; ++n) {
      char* end = nullptr;
      numbers[n] = std::strtod(values[n].c_str(), &end);
      if (*end != '\0' || !(numbers[n] > 0) || std::isinf(numbers[n]))
        throw Error("--path: FIRST:LAST:COUNT takes numbers above 0, not '{}'", values[n]);
    }
    const auto [first, last, count] = numbers;
    if (count != std::round(count) || count < 2 || count > 10'000)
      throw Error("--path: the count must be a whole number from 2 to 10000, not {}", count);
    values.resize(static_cast<std::size_t>(count));
    for (std::size_t n = 0; n < values.size(); ++n)
      values[n] = fmt::format("{:.12g}", first * std::pow(last / first, n / (count - 1)));
  } else {
    boost::split(values, given, boost::is_any_of(","));
  }
  for (std::string& value : values) {
    boost::trim(value);
    if (value.empty())
      throw Error(
          "--path takes KEY=VALUES, such as fit.lambda=1,0.1 or fit.lambda=1:0.01:20, not '{}'",
          text);
    value.insert(0, key + "=");
  }
  return values;
}

}  // namespace irls::driver
