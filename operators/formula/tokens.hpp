// The words of a formula, for what must be known of it before it is parsed.
#pragma once

#include <cctype>
#include <string>
#include <vector>

namespace irls::formula {

using Names = std::vector<std::string>;

struct Token {
  /// A `call` is a name before a round bracket. A `symbol` is any other single character.
  enum class Type { name, call, number, text, symbol };
  Type type;
  /// Without its quotes.
  std::string word;
  std::size_t begin;
  std::size_t end;

  bool is(char symbol) const { return type == Type::symbol && word[0] == symbol; }
};

inline std::vector<Token> tokens_of(const std::string& text) {
  const auto is_digit = [&](std::size_t at) { return text[at] >= '0' && text[at] <= '9'; };
  const auto is_letter = [&](std::size_t at) {
    return (text[at] & 0x80) != 0 || text[at] == '_' || std::isalpha(text[at]) != 0;
  };
  const auto next_word = [&](std::size_t at) {
    return std::min(text.find_first_not_of(" \t\r\n", at), text.size());
  };
  std::vector<Token> all;
  for (std::size_t at = next_word(0); at < text.size(); at = next_word(all.back().end)) {
    const char first = text[at];
    const bool is_quote = first == '`' || first == '"' || first == '\'';
    if (const std::size_t close = is_quote ? text.find(first, at + 1) : std::string::npos;
        close != std::string::npos) {
      all.push_back({first == '`' ? Token::Type::name : Token::Type::text,
                     text.substr(at + 1, close - at - 1), at, close + 1});
      continue;
    }
    Token::Type type = is_letter(at) ? Token::Type::name : Token::Type::symbol;
    if (is_digit(at) || (first == '.' && is_digit(at + 1))) type = Token::Type::number;
    std::size_t end = at + 1;
    while (type != Token::Type::symbol && (is_letter(end) || is_digit(end) || text[end] == '.'))
      ++end;
    if (type == Token::Type::name && text[next_word(end)] == '(') type = Token::Type::call;
    all.push_back({type, text.substr(at, end - at), at, end});
  }
  return all;
}

inline std::string in_backquotes(const std::string& name) { return '`' + name + '`'; }

}  // namespace irls::formula
