#include "io/sentinels.hpp"

#include <fmt/ranges.h>

#include <map>

#include "io/text/text.hpp"

namespace irls::files {
namespace {

/// The value as a user would type it, if programs and surveys use it for a hole.
std::optional<std::string> as_sentinel(double value) {
  std::string text = fmt::format("{:.7g}", value);
  if (std::abs(value) >= 1e10) {
    const bool is_usual = text.find('.') == std::string::npos ||
                          is_one_of(text, {"9.96921e+36", "3.402823e+38", "-3.402823e+38"});
    if (text.find("3.402823") != std::string::npos) text = fmt::format("{:.8g}", value);
    return is_usual ? std::optional(text) : std::nullopt;
  }
  if (value == std::trunc(value)) text = fmt::format("{:.0f}", value);
  const bool is_nines =
      text.find_first_not_of("-9.") == std::string::npos && (value >= 99 || value <= -9);
  const bool is_usual = is_one_of(
      text, {"-1",     "-88",   "-888",  "-8888",      "-77",         "-777",       "-7777",
             "888",    "8888",  "-998",  "998",        "9998",        "-9998",      "-32767",
             "-32768", "32767", "65535", "2147483647", "-2147483647", "-2147483648"});
  return is_nines || is_usual ? std::optional(text) : std::nullopt;
}

/// The values of a column beside one of its extremes.
struct Others {
  double extreme;
  Index repeats = 0;
  Index count = 0;
  double least = HUGE_VAL;
  double largest = -HUGE_VAL;

  bool stand_apart() const {
    const double gap = std::max(least - extreme, extreme - largest);
    if (count < 4) return false;
    if (extreme == -1) return repeats > 1 && least > 0 && gap > largest - least;
    return gap > 2 * (largest - least) || (extreme <= -99 && least >= 0);
  }
};

/// For each column, those of its extremes that look like sentinels.
template <class ColumnOf>
std::vector<std::vector<Others>> suspects_in(std::span<const double> values, Index cols,
                                             const ColumnOf& column_of) {
  std::vector<double> least(cols, HUGE_VAL);
  std::vector<double> largest(cols, -HUGE_VAL);
  for (Index k = 0; k < std::ssize(values); ++k) {
    const Index col = column_of(k);
    least[col] = std::min(least[col], values[k]);
    largest[col] = std::max(largest[col], values[k]);
  }
  std::vector<std::vector<Others>> suspects;
  for (Index col = 0; col < cols; ++col) {
    for (const double extreme : {least[col], largest[col]}) {
      if (std::isinf(extreme) || !as_sentinel(extreme)) continue;
      suspects.resize(cols);
      suspects[col].push_back({extreme});
    }
  }
  return suspects;
}

template <class ColumnOf>
void warn_by_column(std::span<const double> values, Index cols, const ColumnOf& column_of,
                    std::vector<std::string>& warnings) {
  std::vector<std::vector<Others>> suspects = suspects_in(values, cols, column_of);
  for (Index k = 0; k < std::ssize(values) && !suspects.empty(); ++k) {
    const double value = values[k];
    if (std::isnan(value)) continue;
    for (Others& others : suspects[column_of(k)]) {
      ++(value == others.extreme ? others.repeats : others.count);
      if (value == others.extreme) continue;
      others.least = std::min(others.least, value);
      others.largest = std::max(others.largest, value);
    }
  }
  std::map<std::string, Index> found;
  for (const std::vector<Others>& column : suspects) {
    for (const Others& others : column) {
      if (others.stand_apart()) found[as_sentinel(others.extreme).value_or("")] += others.repeats;
    }
  }
  for (const auto& [text, count] : found) {
    warnings.push_back(
        fmt::format("the value {0} is fitted, though it lies far from the others ({1} in all); if "
                    "it marks a hole, set `read.missing = {0}`",
                    text, count));
  }
}

}  // namespace

void warn_of_sentinels(std::span<const double> values, std::vector<std::string>& warnings) {
  warn_by_column(
      values, 1, [](Index) { return 0; }, warnings);
}

void warn_of_sentinels(MatrixFile& file) {
  const Observations& data = *file.observed;
  // A file that lists its entries has no need of them.
  if (file.kind == DataKind::image || data.values.is_complex() ||
      10 * data.cells.size() < data.shape.size())
    return;
  if (file.kind == DataKind::array) return warn_of_sentinels(data.values.real, file.warnings);
  warn_by_column(
      data.values.real, data.shape.cols, [&](Index k) { return data.cells.col[k]; }, file.warnings);
}

}  // namespace irls::files
