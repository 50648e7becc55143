#include "flag_names.hpp"

#include <algorithm>
#include <optional>

#include "irls/config/read_options.hpp"

namespace irls::driver {
namespace {

/// For "KEY" or "KEY = VALUE".
std::optional<std::string> as_flag(std::string_view setting) {
  if (setting == "settings") return "--set";
  if (setting == "leave_empty") return "--leave-empty";
  if (setting == "save_model") return "--model";
  if (setting == "rank" || setting == "top" || setting == "lambda" || setting == "noise" ||
      setting == "series" || setting == "interval" || setting == "draws" || setting == "loss" ||
      setting == "quantile" || setting == "graduated" || setting == "family" || setting == "link" ||
      setting == "firth" || setting == "errors" || setting == "by")
    return "--" + std::string(setting);
  constexpr std::string_view equals = " = ";
  const std::size_t end = setting.find(equals);
  const std::string value(end == std::string_view::npos ? "" : setting.substr(end + equals.size()));
  for (const Parameter& parameter : read_parameters()) {
    if (setting.substr(0, end) != "read." + parameter.name) continue;
    if (parameter.type == Parameter::Type::flag)
      return (value == "false" ? "--no-" : "--") + flag_of(parameter.name);
    const char* sign = value.starts_with('-') ? "=" : " ";
    return "--" + flag_of(parameter.name) + (value.empty() ? "" : sign + value);
  }
  return std::nullopt;
}

}  // namespace

std::string flag_of(std::string key) {
  std::ranges::replace(key, '_', '-');
  return key;
}

std::string with_flags(std::string_view message) {
  std::string result;
  for (std::size_t at = 0; at < message.size(); ++at) {
    const std::size_t end = message[at] == '`' ? message.find('`', at + 1) : std::string_view::npos;
    const auto flag = end == std::string_view::npos ? std::nullopt
                                                    : as_flag(message.substr(at + 1, end - at - 1));
    if (!flag) {
      result += message[at];
      continue;
    }
    if (result.ends_with(" set ")) result.replace(result.size() - 4, 3, "pass");
    result += *flag;
    at = end;
  }
  return result;
}

}  // namespace irls::driver
