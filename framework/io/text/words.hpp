#pragma once

#include <algorithm>

#include "io/text/text.hpp"
#include "irls/base/error.hpp"

namespace irls::files {

/// Walks through a text line by line and word by word.
class Words {
 public:
  explicit Words(std::string_view text, Index lines_before = 0)
      : rest_(text), line_number_(lines_before) {}

  Index line_number() const { return line_number_; }
  Index bytes_left() const { return std::ssize(rest_); }
  std::string_view rest() const { return rest_; }

  /// Moves to the next line that is not blank. False at the end of the text.
  bool next_line() {
    while (!rest_.empty()) {
      const std::size_t length = std::min(rest_.find('\n'), rest_.size());
      line_ = trim(rest_.substr(0, length));
      rest_.remove_prefix(std::min(length + 1, rest_.size()));
      ++line_number_;
      if (!line_.empty()) return true;
    }
    return false;
  }

  /// As next_line, and passes over comments.
  bool next_data_line() {
    while (next_line()) {
      if (line_.front() != '%') return true;
    }
    return false;
  }

  std::string_view take(std::string_view what) {
    if (line_.empty()) throw Error("the line ends before its {}", what);
    const char* end = std::find_if(line_.begin(), line_.end(), [](char c) { return is_blank(c); });
    const std::string_view word(line_.begin(), end);
    line_ = trim(line_.substr(word.size()));
    return word;
  }

  /// Takes the next word if `read`, which removes a number from the front of a text, uses all of
  /// it.
  template <class T, class Read>
  bool take_number(T& number, Read read) {
    std::string_view rest = line_;
    const auto value = read(rest);
    if (!value || (!rest.empty() && !is_blank(rest.front()))) return false;
    line_ = trim(rest);
    number = *value;
    return true;
  }

  Index take_integer(std::string_view what) {
    if (Index value = 0; take_number(value, take_digits)) return value;
    const std::string_view word = take(what);
    const auto value = parse_integer(word);
    if (!value) throw Error("the {} {} is not a whole number", what, excerpt(word));
    return *value;
  }

  void require_line_end() const {
    if (!line_.empty()) throw Error("unexpected {} at the end of the line", excerpt(line_));
  }

 private:
  /// Up to ten digits. This is most of the work on a large file, and quicker than std::from_chars.
  static std::optional<Index> take_digits(std::string_view& text) {
    Index value = 0;
    std::size_t count = 0;
    for (;
         count < std::min<std::size_t>(text.size(), 10) && text[count] >= '0' && text[count] <= '9';
         ++count) {
      value = 10 * value + (text[count] - '0');
    }
    text.remove_prefix(count);
    return count > 0 ? std::optional(value) : std::nullopt;
  }

  std::string_view rest_;
  std::string_view line_;
  Index line_number_;
};

/// Runs `parse`, adding to an error the line that it had reached.
template <class Parse>
auto with_line_numbers(Words words, Parse parse) {
  if (words.rest().empty()) throw Error("the file is empty");
  try {
    return parse(words);
  } catch (const Error& error) {
    throw Error("line {}: {}", words.line_number(), error.what());
  }
}

}  // namespace irls::files
