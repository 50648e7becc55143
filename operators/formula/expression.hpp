// Arithmetic formulas with exact derivatives.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "irls/base/core.hpp"

namespace irls::formula {

/// Residuals are small differences of large values, so a short table is worth a few more bits.
using Real = long double;

/// An operation's value, and its derivatives by its first and second argument.
struct Local {
  Real value;
  Real by_first = 0;
  Real by_second = 0;
};

struct Operation {
  std::string_view name;
  int arity;
  Local (*at)(Real first, Real second);
  /// Its derivatives are 0 wherever it has any.
  bool is_flat = false;
};

/// The functions, the operators and "negate". The two halves of ifelse() are "?" and ":".
std::span<const Operation> operations();

/// Nodes come after their arguments, and the last is the whole formula.
struct Node {
  /// Null for a constant or a variable.
  const Operation* operation = nullptr;
  Index first = 0;
  Index second = 0;
  /// The number of the variable, or −1.
  Index variable = -1;
  Real constant = 0;
};

class Expression {
 public:
  /// Parses `text`, whose variables are `names`. Throws Error with the position of a mistake.
  Expression(std::string_view text, const std::vector<std::string>& names);

  /// The same, where any other name is a variable too, and is added to `names`.
  static Expression with_new_names(std::string_view text, std::vector<std::string>& names);

  const std::vector<Node>& nodes() const { return nodes_; }
  bool uses(Index variable) const;
  /// False if it uses the variable only in comparisons, or not at all.
  bool has_slope(Index variable) const;

  /// `tape` is scratch space, which gradient() then reads.
  Real evaluate(std::span<const Real> variables, std::vector<Local>& tape) const;

  /// The derivatives by the first `count` variables at the last evaluation, by the chain rule run
  /// backwards.
  std::vector<Real> gradient(const std::vector<Local>& tape, Index count) const;

 private:
  Expression() = default;

  std::vector<Node> nodes_;
};

}  // namespace irls::formula
