// sum         = ["+" | "-"] product {("+" | "-") product}
// product     = interaction {("*" | "/") interaction}
// interaction = power {":" power}
// power       = primary ["^" number]
// primary     = "0" | "1" | "." | name | call | "(" sum ")"
#include "terms.hpp"

#include <fmt/ranges.h>

#include <set>

#include "irls/base/error.hpp"
#include "irls/base/suggest.hpp"

namespace irls::formula {
namespace {

using Interactions = std::vector<Interaction>;

Interactions united(Interactions all, const Interactions& more) {
  std::set<Interaction> seen(all.begin(), all.end());
  std::ranges::copy_if(more, std::back_inserter(all),
                       [&](const Interaction& term) { return seen.insert(term).second; });
  return all;
}

Interaction joined(const Interaction& one, const Interaction& other) {
  Interaction both;
  std::ranges::set_union(one, other, std::back_inserter(both));
  return both;
}

Interactions crossed(const Interactions& left, const Interactions& right) {
  if (left.size() * right.size() > 50'000) throw Error("has too many interactions");
  Interactions all;
  for (const Interaction& one : left) {
    for (const Interaction& other : right) all.push_back(joined(one, other));
  }
  return united({}, all);
}

class TermParser {
 public:
  TermParser(const std::string& text, const Frame& frame, const Names& taken)
      : text_(text), tokens_(tokens_of(text)), frame_(frame), taken_(taken) {}

  LinearTerms parse() {
    result_.terms = sum();
    if (at_ < tokens_.size()) fail("expected +, -, *, : or ^");
    std::erase(result_.terms, Interaction());
    std::ranges::stable_sort(result_.terms, {}, &Interaction::size);
    if (result_.terms.empty() && !result_.has_intercept) throw Error("has no terms");
    return std::move(result_);
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    throw Error("at position {}: {}",
                (at_ < tokens_.size() ? tokens_[at_].begin : text_.size()) + 1, cause);
  }

  bool take(char symbol) {
    const bool found = at_ < tokens_.size() && tokens_[at_].is(symbol);
    if (found) ++at_;
    return found;
  }

  Interactions sum() {
    if (++depth_ > 50) fail("nested too deep");
    Interactions all;
    for (bool is_first = true;; is_first = false) {
      const bool removes = take('-');
      if (!removes && !take('+') && !is_first) break;
      if (at_ < tokens_.size() && tokens_[at_].type == Token::Type::number &&
          (tokens_[at_].word == "0" || tokens_[at_].word == "1")) {
        result_.has_intercept = (tokens_[at_++].word == "1") != removes;
      } else if (const Interactions more = product(); removes) {
        std::erase_if(all,
                      [&](const Interaction& term) { return std::ranges::count(more, term) > 0; });
      } else {
        all = united(std::move(all), more);
      }
    }
    --depth_;
    return all;
  }

  Interactions product() {
    Interactions all = interaction();
    while (true) {
      if (take('*')) {
        const Interactions other = interaction();
        all = united(united(all, other), crossed(all, other));
      } else if (take('/')) {
        Interaction whole;
        for (const Interaction& term : all) whole = joined(whole, term);
        all = united(all, crossed({whole}, interaction()));
      } else {
        return all;
      }
    }
  }

  Interactions interaction() {
    Interactions all = power();
    while (take(':')) all = crossed(all, power());
    return all;
  }

  Interactions power() {
    Interactions base = primary();
    if (!take('^')) return base;
    if (at_ == tokens_.size() || tokens_[at_].word.size() != 1 || tokens_[at_].word < "1" ||
        tokens_[at_].word > "9")
      fail("expected the order of the interactions, from 1 to 9. Write I(x^p) for a power");
    if (base.size() == 1 && !base[0].empty()) {
      const std::string& name = result_.variables[base[0][0]];
      result_.warnings.push_back(fmt::format(
          "in a linear formula {0}^{1} is just {0}, as in R. Write I({0}^{1}) for the power", name,
          tokens_[at_].word));
    }
    Interactions all = base;
    for (int order = tokens_[at_++].word[0] - '0'; order > 1; --order)
      all = united(all, crossed(all, base));
    return all;
  }

  Interactions primary() {
    if (take('.')) return other_columns();
    if (take('(')) {
      Interactions all = sum();
      if (!take(')')) fail("expected )");
      return all;
    }
    if (at_ < tokens_.size() && tokens_[at_].type == Token::Type::call) return call();
    if (at_ == tokens_.size() || tokens_[at_].type != Token::Type::name)
      fail(
          "expected a column. Every name here is one, so this is a linear formula, in which "
          "arithmetic goes inside I()");
    if (!frame_.find(tokens_[at_].word))
      fail(unknown_name("column", tokens_[at_].word, frame_.names));
    if (!taken_.empty() && tokens_[at_].word == taken_.front())
      result_.warnings.push_back(
          fmt::format("'{}' is on both sides of the formula", taken_.front()));
    return {column(tokens_[at_++].word)};
  }

  Interactions call() {
    const Token& name = tokens_[at_++];
    const std::size_t open = tokens_[at_].end;
    for (int depth = 0; at_ < tokens_.size(); ++at_) {
      depth += static_cast<int>(tokens_[at_].is('(')) - static_cast<int>(tokens_[at_].is(')'));
      if (depth == 0) break;
    }
    if (!take(')')) fail("expected )");
    const std::string inside = text_.substr(open, tokens_[at_ - 1].begin - open);
    if (name.word != "offset") return {variable(name.word + "(" + inside + ")")};
    result_.offsets.push_back(inside);
    return {Interaction()};
  }

  Interactions other_columns() {
    Interactions all;
    for (Index col = 0; col < std::ssize(frame_.names); ++col) {
      const std::string& name = frame_.names[col];
      if (std::ranges::count(taken_, name) > 0) continue;
      if (frame_.is_label(col) || name.empty() || name.find('`') != std::string::npos) {
        result_.warnings.push_back(
            fmt::format("the . leaves out the column '{}', which only names the rows", name));
      } else {
        all.push_back(column(name));
      }
    }
    return all;
  }

  Interaction column(const std::string& name) {
    const std::vector<Token> own = tokens_of(name);
    return variable(own.size() == 1 && own[0].type == Token::Type::name && own[0].word == name
                        ? name
                        : in_backquotes(name));
  }

  Interaction variable(const std::string& text) {
    const Index place = std::ranges::find(result_.variables, text) - result_.variables.begin();
    if (place == std::ssize(result_.variables)) result_.variables.push_back(text);
    return {place};
  }

  const std::string& text_;
  std::vector<Token> tokens_;
  const Frame& frame_;
  const Names& taken_;
  std::size_t at_ = 0;
  int depth_ = 0;
  LinearTerms result_;
};

}  // namespace

/// The order of the variables decides the names of interactions, so they are named first.
std::string LinearTerms::text() const {
  std::set<Index> used;
  Names parts;
  for (const Interaction& term : terms) {
    used.insert(term.begin(), term.end());
    Names own;
    for (const Index place : term) own.push_back(variables[place]);
    parts.push_back(fmt::to_string(fmt::join(own, ":")));
  }
  for (const std::string& offset : offsets) parts.push_back("offset(" + offset + ")");
  std::string start = has_intercept ? "1" : "0";
  for (const Index place : used) start += " - " + variables[place];
  parts.insert(parts.begin(), start);
  return fmt::to_string(fmt::join(parts, " + "));
}

bool looks_linear(const std::string& text, const Frame& frame) {
  const std::vector<Token> tokens = tokens_of(text);
  const auto is_mark = [](const Token& token) {
    return token.is(':') || token.is('.') ||
           (token.type == Token::Type::call &&
            (token.word == "offset" || token.word == "factor" || token.word == "I"));
  };
  const auto is_parameter = [&](const Token& token) {
    return token.type == Token::Type::name && token.word != "pi" && !frame.find(token.word);
  };
  return std::ranges::any_of(tokens, is_mark) || std::ranges::none_of(tokens, is_parameter);
}

LinearTerms parse_terms(const std::string& text, const Frame& frame, const Names& taken) {
  return TermParser(text, frame, taken).parse();
}

}  // namespace irls::formula
