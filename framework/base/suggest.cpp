#include "irls/base/suggest.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>

namespace irls {
namespace {

/// Edits to turn a into b, ignoring case; swapping two neighbours counts as one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [&](std::size_t i, std::size_t j) {
    return std::tolower(static_cast<unsigned char>(a[i - 1])) ==
           std::tolower(static_cast<unsigned char>(b[j - 1]));
  };
  std::vector<std::vector<std::size_t>> d(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        d[i][j] = i + j;
        continue;
      }
      d[i][j] =
          std::min({d[i - 1][j] + 1, d[i][j - 1] + 1, d[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
        d[i][j] = std::min(d[i][j], d[i - 2][j - 2] + 1);
      }
    }
  }
  return d[a.size()][b.size()];
}

}  // namespace

std::string did_you_mean(std::string_view word, const std::vector<std::string>& names) {
  constexpr std::size_t longest_word = 100;
  if (word.size() > longest_word) return {};
  const std::string* nearest = nullptr;
  std::size_t best = longest_word;
  for (const std::string& name : names) {
    const std::size_t distance = edit_distance(word, name);
    const bool near = 2 * distance <= std::max(word.size(), name.size()) ||
                      (word.size() >= 3 && name.starts_with(word));
    if (near && distance < best) {
      best = distance;
      nearest = &name;
    }
  }
  return nearest ? fmt::format(" Did you mean '{}'?", *nearest) : "";
}

std::string unknown_name(std::string_view what, std::string_view word,
                         const std::vector<std::string>& names) {
  return fmt::format("unknown {} '{}'.{} Known: {}.", what, word, did_you_mean(word, names),
                     names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", ")));
}

}  // namespace irls
