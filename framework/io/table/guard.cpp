#include "io/table/guard.hpp"

#include "io/table/cell.hpp"

namespace irls::files {
namespace {

constexpr std::string_view separators = ",;|\t\n";

bool starts_formula(std::string_view text) {
  return text.find_first_of("=+-@\t\r") == 0 && !TableCell({text}, {}).is_number() &&
         !parse_spelled(text, '.');
}

/// Inside a text, a sign before plain words is more likely a dash, and calls nothing.
bool continues_with_formula(std::string_view rest) {
  rest.remove_prefix(std::min(rest.find_first_not_of('"'), rest.size()));
  return rest.starts_with('=') ||
         (rest.find_first_of("+-@") == 0 &&
          rest.substr(0, 8192).find_first_of("(!|") != std::string_view::npos);
}

}  // namespace

std::string guarded_text(std::string_view text, char delimiter) {
  std::string guarded = starts_formula(text) ? "'" : "";
  for (std::size_t at = 0; at < text.size(); ++at) {
    guarded += text[at];
    if (text[at] != delimiter && separators.find(text[at]) != std::string_view::npos &&
        continues_with_formula(text.substr(at + 1)))
      guarded += '\'';
  }
  return guarded;
}

std::string unguarded_text(std::string text) {
  if (text.find('\'') == std::string::npos) return text;
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::string_view rest = std::string_view(text).substr(at + 1);
    const bool is_guard =
        text[at] == '\'' && (at == 0 ? starts_formula(rest)
                                     : separators.find(text[at - 1]) != std::string_view::npos &&
                                           continues_with_formula(rest));
    if (!is_guard) plain += text[at];
  }
  return plain;
}

std::string name_key(std::string name) { return composed(unguarded_text(std::move(name))); }

}  // namespace irls::files
