// either  = both {"|" both}
// both    = test {"&" test}
// test    = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
// sum     = product {("+" | "-") product}
// product = signed {("*" | "/") signed}
// signed  = ("+" | "-") signed | primary [("^" | "**") signed]
// primary = number | name | `any name` | function group | group
// group   = "(" either {"," either} ")", or the same in square brackets
#include <algorithm>
#include <charconv>
#include <numbers>

#include "expression.hpp"
#include "irls/base/error.hpp"
#include "irls/base/suggest.hpp"

namespace irls::formula {
namespace {

constexpr int deepest_nesting = 200;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool starts_name(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || (c & 0x80) != 0;
}

const Operation* find_operation(std::string_view name) {
  const auto found = std::ranges::find(operations(), name, &Operation::name);
  return found == operations().end() ? nullptr : &*found;
}

class Parser {
 public:
  Parser(std::string_view text, std::vector<std::string> names, bool adds_names)
      : text_(text), names_(std::move(names)), adds_names_(adds_names) {}

  const std::vector<std::string>& names() const { return names_; }

  std::vector<Node> parse() {
    either();
    if (peek() != '\0' || at_ < text_.size()) fail(at_, "expected an operator such as + or *");
    return std::move(nodes_);
  }

 private:
  [[noreturn]] void fail(std::size_t place, std::string_view cause) const {
    const std::size_t first = place > 40 ? place - 40 : 0;
    std::string excerpt(text_.substr(first, 80));
    std::ranges::replace_if(
        excerpt, [](char c) { return c == '\n' || c == '\t'; }, ' ');
    const auto characters = [&](std::size_t from) {
      return std::ranges::count_if(text_.substr(from, place - from),
                                   [](char c) { return (c & 0xC0) != 0x80; });
    };
    throw Error("at position {}: {}\n  {}\n  {:>{}}", characters(0) + 1, cause, excerpt, '^',
                characters(first) + 1);
  }

  char peek() {
    at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size());
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  bool take(std::string_view token) {
    peek();
    const bool found = text_.substr(at_).starts_with(token);
    if (found) at_ += token.size();
    return found;
  }

  Index add(Node node) {
    nodes_.push_back(node);
    return std::ssize(nodes_) - 1;
  }

  Index either() { return chain("|", &Parser::both); }
  Index both() { return chain("&", &Parser::test); }

  Index test() {
    const Index left = sum();
    for (const char* symbol : {"<=", ">=", "==", "!=", "<", ">"}) {
      if (take(symbol)) return add({find_operation(symbol), left, sum()});
    }
    return left;
  }

  Index sum() { return chain("+-", &Parser::product); }
  Index product() { return chain("*/", &Parser::signed_power); }

  /// Operands joined from left to right by any of `symbols`.
  Index chain(std::string_view symbols, Index (Parser::*operand)()) {
    Index left = (this->*operand)();
    while (symbols.find(peek()) != std::string_view::npos) {
      const Operation* operation = find_operation(text_.substr(at_++, 1));
      left = add({operation, left, (this->*operand)()});
    }
    return left;
  }

  Index signed_power() {
    if (++depth_ > deepest_nesting)
      fail(at_, fmt::format("nested more than {} deep", deepest_nesting));
    Index result = 0;
    if (take("-")) {
      result = add({find_operation("negate"), signed_power()});
    } else if (take("+")) {
      result = signed_power();
    } else {
      result = primary();
      if (take("^") || take("**")) result = add({find_operation("^"), result, signed_power()});
    }
    --depth_;
    return result;
  }

  Index primary() {
    const char next = peek();
    const std::size_t begin = at_;
    if (next == '(' || next == '[') return group(1).first;
    if (is_digit(next) || next == '.') return number();
    if (next == '`') {
      const std::size_t end = text_.find('`', begin + 1);
      if (end == std::string_view::npos) fail(begin, "this ` is never closed");
      at_ = end + 1;
      return variable(text_.substr(begin + 1, end - begin - 1), begin);
    }
    if (!starts_name(next)) fail(begin, "expected a number, a name or (");
    while (at_ < text_.size() &&
           (starts_name(text_[at_]) || is_digit(text_[at_]) || text_[at_] == '.'))
      ++at_;
    const std::string_view name = text_.substr(begin, at_ - begin);
    return peek() == '(' || peek() == '[' ? call(name, begin) : variable(name, begin);
  }

  Index number() {
    double value = 0;
    const auto [end, error] =
        std::from_chars(text_.data() + at_, text_.data() + text_.size(), value);
    if (error != std::errc()) fail(at_, "this is not a finite number");
    at_ = end - text_.data();
    return add({.constant = value});
  }

  Index variable(std::string_view name, std::size_t place) {
    const auto found = std::ranges::find(names_, name);
    if (found != names_.end()) {
      if (std::find(found + 1, names_.end(), name) != names_.end())
        fail(place, fmt::format("more than one column or parameter is named '{}'", name));
      return add({.variable = found - names_.begin()});
    }
    if (name == "pi") return add({.constant = std::numbers::pi_v<Real>});
    if (adds_names_) {
      names_.emplace_back(name);
      return add({.variable = std::ssize(names_) - 1});
    }
    fail(place, unknown_name("name", name, names_) +
                    " Put a name with spaces or symbols between ` marks.");
  }

  /// The formula must stay a tree, so each half has its own copy of the condition.
  Index choice(std::size_t place) {
    ++at_;
    const Index begin = std::ssize(nodes_);
    const Index condition = either();
    if (condition > 100'000) fail(place, "this formula is too long");
    const Index shift = condition + 1 - begin;
    for (Index n = begin; n <= condition; ++n) {
      Node copy = nodes_[n];
      if (copy.operation) copy.first += shift;
      if (copy.operation && copy.operation->arity == 2) copy.second += shift;
      add(copy);
    }
    const auto half = [&](const char* name, Index own) {
      if (!take(",")) fail(at_, "expected a comma, as in ifelse(x < 0, a, b)");
      return add({find_operation(name), own, either()});
    };
    const Index sum =
        add({find_operation("+"), half("?", condition), half(":", condition + shift)});
    if (!take(")")) fail(at_, "expected ) or an operator");
    return sum;
  }

  Index call(std::string_view name, std::size_t place) {
    if (name == "ifelse") return choice(place);
    const Operation* function = find_operation(name);
    if (!function) {
      std::vector<std::string> known{"ifelse"};
      for (const Operation& operation : operations()) {
        if (starts_name(operation.name[0]) && operation.name != "negate")
          known.emplace_back(operation.name);
      }
      fail(place, unknown_name("function", name, known));
    }
    const auto [first, second] = group(function->arity);
    return add({function, first, second});
  }

  std::pair<Index, Index> group(int count) {
    const std::string_view closing = peek() == '(' ? ")" : "]";
    ++at_;
    std::pair<Index, Index> items{either(), 0};
    if (count == 2 && !take(",")) fail(at_, "expected a comma and a second argument");
    if (count == 2) items.second = either();
    if (!take(closing)) fail(at_, fmt::format("expected {} or an operator", closing));
    return items;
  }

  std::string_view text_;
  std::vector<std::string> names_;
  bool adds_names_;
  std::size_t at_ = 0;
  int depth_ = 0;
  std::vector<Node> nodes_;
};

}  // namespace

Expression::Expression(std::string_view text, const std::vector<std::string>& names)
    : nodes_(Parser(text, names, false).parse()) {}

Expression Expression::with_new_names(std::string_view text, std::vector<std::string>& names) {
  Parser parser(text, names, true);
  Expression expression;
  expression.nodes_ = parser.parse();
  names = parser.names();
  return expression;
}

}  // namespace irls::formula
