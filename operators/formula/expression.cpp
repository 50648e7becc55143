#include "expression.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace irls::formula {
namespace {

using std::numbers::inv_sqrtpi_v;
using std::numbers::ln10_v;
using std::numbers::ln2_v;

Local power(Real a, Real b) {
  const Real value = b == 2 ? a * a : std::pow(a, b);
  if (a == 0) return {value, b == 0 ? 0 : b * std::pow(a, b - 1)};
  return {value, b * value / a, value * std::log(a)};
}

Local exponential(Real a, Real /*unused*/) {
  const Real value = std::exp(a);
  return {value, value};
}

Local logarithm(Real a, Real /*unused*/) { return {std::log(a), 1 / a}; }
Local arc_sine(Real a, Real /*unused*/) { return {std::asin(a), 1 / std::sqrt(1 - a * a)}; }
Local arc_cosine(Real a, Real /*unused*/) { return {std::acos(a), -1 / std::sqrt(1 - a * a)}; }
Local arc_tangent(Real a, Real /*unused*/) { return {std::atan(a), 1 / (1 + a * a)}; }

/// 1 or 0, and NaN if either side is.
template <class Test>
Local truth(Real a, Real b) {
  return {std::isnan(a) || std::isnan(b) ? NAN : Real(Test()(a, b))};
}

// clang-format off
constexpr Operation table[] = {
    {"<", 2, truth<std::less<>>, true},
    {"<=", 2, truth<std::less_equal<>>, true},
    {">", 2, truth<std::greater<>>, true},
    {">=", 2, truth<std::greater_equal<>>, true},
    {"==", 2, truth<std::equal_to<>>, true},
    {"!=", 2, truth<std::not_equal_to<>>, true},
    {"&", 2, truth<std::logical_and<>>, true},
    {"|", 2, truth<std::logical_or<>>, true},
    {"?", 2, [](Real a, Real b) { return a == 0 ? Local{0} : Local{b + 0 * a, 0, 1}; }},
    {":", 2, [](Real a, Real b) { return a == 0 ? Local{b, 0, 1} : Local{0}; }},
    {"+", 2, [](Real a, Real b) { return Local{a + b, 1, 1}; }},
    {"-", 2, [](Real a, Real b) { return Local{a - b, 1, -1}; }},
    {"*", 2, [](Real a, Real b) { return Local{a * b, b, a}; }},
    {"/", 2, [](Real a, Real b) { return Local{a / b, 1 / b, -a / b / b}; }},
    {"^", 2, power},
    {"negate", 1, [](Real a, Real) { return Local{-a, -1}; }},
    {"abs", 1, [](Real a, Real) { return Local{std::abs(a), std::copysign(Real{1}, a)}; }},
    {"acos", 1, arc_cosine}, {"arccos", 1, arc_cosine},
    {"asin", 1, arc_sine}, {"arcsin", 1, arc_sine},
    {"atan", 1, arc_tangent}, {"arctan", 1, arc_tangent},
    {"atan2", 2, [](Real a, Real b) {
       return Local{std::atan2(a, b), b / (a * a + b * b), -a / (a * a + b * b)}; }},
    {"cos", 1, [](Real a, Real) { return Local{std::cos(a), -std::sin(a)}; }},
    {"cosh", 1, [](Real a, Real) { return Local{std::cosh(a), std::sinh(a)}; }},
    {"erf", 1, [](Real a, Real) {
       return Local{std::erf(a), 2 * inv_sqrtpi_v<Real> * std::exp(-a * a)}; }},
    {"exp", 1, exponential},
    {"expm1", 1, [](Real a, Real) { return Local{std::expm1(a), std::exp(a)}; }},
    {"ln", 1, logarithm}, {"log", 1, logarithm},
    {"log10", 1, [](Real a, Real) { return Local{std::log10(a), 1 / (a * ln10_v<Real>)}; }},
    {"log1p", 1, [](Real a, Real) { return Local{std::log1p(a), 1 / (1 + a)}; }},
    {"log2", 1, [](Real a, Real) { return Local{std::log2(a), 1 / (a * ln2_v<Real>)}; }},
    {"max", 2, [](Real a, Real b) { return a < b || std::isnan(b) ? Local{b, 0, 1} : Local{a, 1}; }},
    {"min", 2, [](Real a, Real b) { return b < a || std::isnan(b) ? Local{b, 0, 1} : Local{a, 1}; }},
    {"pow", 2, power},
    {"sin", 1, [](Real a, Real) { return Local{std::sin(a), std::cos(a)}; }},
    {"sinh", 1, [](Real a, Real) { return Local{std::sinh(a), std::cosh(a)}; }},
    {"sqrt", 1, [](Real a, Real) { return Local{std::sqrt(a), 1 / (2 * std::sqrt(a))}; }},
    {"tan", 1, [](Real a, Real) { return Local{std::tan(a), 1 / std::pow(std::cos(a), 2)}; }},
    {"tanh", 1, [](Real a, Real) { return Local{std::tanh(a), 1 / std::pow(std::cosh(a), 2)}; }},
};
// clang-format on

}  // namespace

std::span<const Operation> operations() { return table; }

bool Expression::uses(Index variable) const {
  return std::ranges::find(nodes_, variable, &Node::variable) != nodes_.end();
}

bool Expression::has_slope(Index variable) const {
  std::vector<bool> passes;
  for (const Node& node : nodes_) {
    const Operation* operation = node.operation;
    passes.push_back(operation
                         ? !operation->is_flat && (passes[node.first] ||
                                                   (operation->arity == 2 && passes[node.second]))
                         : node.variable == variable);
  }
  return passes.back();
}

Real Expression::evaluate(std::span<const Real> variables, std::vector<Local>& tape) const {
  tape.resize(nodes_.size());
  for (std::size_t n = 0; n < nodes_.size(); ++n) {
    const Node& node = nodes_[n];
    tape[n] = node.operation ? node.operation->at(tape[node.first].value, tape[node.second].value)
                             : Local{node.variable >= 0 ? variables[node.variable] : node.constant};
  }
  return tape.back().value;
}

std::vector<Real> Expression::gradient(const std::vector<Local>& tape, Index count) const {
  std::vector<Real> result(count);
  std::vector<Real> by_node(nodes_.size());
  by_node.back() = 1;
  // A zero factor wins over an infinite one, as in the derivative of sqrt(b * x) at x = 0.
  const auto chain = [](Real outer, Real inner) {
    return outer == 0 || inner == 0 ? 0 : outer * inner;
  };
  for (Index n = std::ssize(nodes_) - 1; n >= 0; --n) {
    const Node& node = nodes_[n];
    if (node.variable >= 0 && node.variable < count) result[node.variable] += by_node[n];
    if (!node.operation) continue;
    by_node[node.first] += chain(by_node[n], tape[n].by_first);
    if (node.operation->arity == 2) by_node[node.second] += chain(by_node[n], tape[n].by_second);
  }
  return result;
}

}  // namespace irls::formula
