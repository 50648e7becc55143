#include "blocks.hpp"

#include "irls/linalg/elementary.hpp"

namespace irls::formula {

BlockEvaluator::BlockEvaluator(const Expression& formula, const RealVector& parameters,
                               const RealMatrix& columns, bool is_extended)
    : formula_(formula), parameters_(parameters), columns_(columns), is_extended_(is_extended) {
  if (is_extended) return;
  const std::vector<Node>& nodes = formula.nodes();
  values_.resize(std::min(block_rows, columns.rows()), std::ssize(nodes));
  program_.reserve(nodes.size());
  count_ = 1;
  for (const Node& node : nodes) {
    Instruction step{code_of(node, nodes), node.variable >= parameters.size(),
                     node.variable >= 0 && node.variable < parameters.size()};
    for (int k = 0; node.operation && k < node.operation->arity; ++k) {
      const Instruction& argument = program_[k == 0 ? node.first : node.second];
      step.has_column = step.has_column || argument.has_column;
      step.has_parameter = step.has_parameter || argument.has_parameter;
    }
    program_.push_back(step);
    // What no column enters is the same in every row.
    if (step.has_column) continue;
    const Index n = std::ssize(program_) - 1;
    if (node.operation)
      forward(n);
    else
      values_(0, n) =
          step.has_parameter ? parameters(node.variable) : static_cast<double>(node.constant);
    values_.col(n).setConstant(double{values_(0, n)});
  }
}

BlockEvaluator::Code BlockEvaluator::code_of(const Node& node, const std::vector<Node>& nodes) {
  if (!node.operation) return Code::leaf;
  const std::string_view name = node.operation->name;
  if (name == "^" || name == "pow") {
    const Node& exponent = nodes[node.second];
    return !exponent.operation && exponent.variable < 0 && exponent.constant == 2 ? Code::square
                                                                                  : Code::power;
  }
  for (const auto& [known, code] : {std::pair<std::string_view, Code>{"+", Code::add},
                                    {"-", Code::subtract},
                                    {"*", Code::multiply},
                                    {"/", Code::divide},
                                    {"negate", Code::negate},
                                    {"sqrt", Code::sqrt},
                                    {"exp", Code::exp},
                                    {"log", Code::log},
                                    {"ln", Code::log},
                                    {"sin", Code::sin},
                                    {"cos", Code::cos}}) {
    if (name == known) return code;
  }
  return Code::other;
}

Eigen::Map<const Eigen::ArrayXd> BlockEvaluator::value(Index node) const {
  const Index column = formula_.nodes()[node].variable - parameters_.size();
  return {column >= 0 ? &columns_(first_, column) : &values_(0, node), count_};
}

void BlockEvaluator::forward(Index n) {
  const Node& node = formula_.nodes()[n];
  const auto a = value(node.first);
  const auto b = value(node.second);
  Eigen::Map<Eigen::ArrayXd> out(&values_(0, n), count_);
  const auto elementary = [&](Elementary function) {
    apply_elementary(function, a.data(), out.data(), count_);
  };
  // clang-format off
  switch (program_[n].code) {
    case Code::add: out = a + b; break;
    case Code::subtract: out = a - b; break;
    case Code::multiply: out = a * b; break;
    case Code::divide: out = a / b; break;
    case Code::negate: out = -a; break;
    case Code::square: out = a * a; break;
    case Code::sqrt: out = a.sqrt(); break;
    case Code::exp: elementary(Elementary::exp); break;
    case Code::log: elementary(Elementary::log); break;
    case Code::sin: elementary(Elementary::sin); break;
    case Code::cos: elementary(Elementary::cos); break;
    case Code::power:
      for (Index k = 0; k < count_; ++k) out(k) = b(k) == 3 ? a(k) * a(k) * a(k) : std::pow(a(k), b(k));
      break;
    default:
      for (Index k = 0; k < count_; ++k) out(k) = static_cast<double>(node.operation->at(a(k), b(k)).value);
  }
  // clang-format on
}

/// The formula is a tree, so each node gets its slope from one parent.
void BlockEvaluator::backward(Index n) {
  const Node& node = formula_.nodes()[n];
  const auto a = value(node.first);
  const auto b = value(node.second);
  const auto out = value(n);
  const Eigen::Map<const Eigen::ArrayXd> slope(&slopes_(0, n), count_);
  Eigen::Map<Eigen::ArrayXd> by_a(&slopes_(0, node.first), count_);
  const auto pass_on = [&](const auto& to_a, const auto& to_b) {
    if (program_[node.first].has_parameter) by_a = to_a;
    if (program_[node.second].has_parameter) slopes_.col(node.second).head(count_) = to_b;
  };
  const auto elementary = [&](Elementary function) {
    apply_elementary(function, a.data(), by_a.data(), count_);
  };
  // clang-format off
  switch (program_[n].code) {
    case Code::add: pass_on(slope, slope); break;
    case Code::subtract: pass_on(slope, -slope); break;
    case Code::multiply: pass_on(slope * b, slope * a); break;
    case Code::divide: pass_on(slope / b, -slope * out / b); break;
    case Code::negate: by_a = -slope; break;
    case Code::square: by_a = 2 * slope * a; break;
    case Code::sqrt: by_a = slope / (2 * out); break;
    case Code::exp: by_a = slope * out; break;
    case Code::log: by_a = slope / a; break;
    case Code::sin: elementary(Elementary::cos); by_a *= slope; break;
    case Code::cos: elementary(Elementary::sin); by_a *= -slope; break;
    case Code::power:
      if (program_[node.second].has_parameter) elementary(Elementary::log);
      if (program_[node.second].has_parameter) slopes_.col(node.second).head(count_) = slope * out * by_a;
      by_a = slope * b * out / a;
      break;
    default: backward_in_general(n);
  }
  // clang-format on
}

void BlockEvaluator::backward_in_general(Index n) {
  const Node& node = formula_.nodes()[n];
  for (Index k = 0; k < count_; ++k) {
    const Local local = node.operation->at(value(node.first)(k), value(node.second)(k));
    slopes_(k, node.first) = slopes_(k, n) * static_cast<double>(local.by_first);
    if (node.operation->arity == 2)
      slopes_(k, node.second) = slopes_(k, n) * static_cast<double>(local.by_second);
  }
}

void BlockEvaluator::evaluate_row(Index row, double& value, Eigen::Ref<RealMatrix> jacobian) {
  variables_.assign(parameters_.begin(), parameters_.end());
  for (Index j = 0; j < columns_.cols(); ++j) variables_.push_back(columns_(first_ + row, j));
  value = static_cast<double>(formula_.evaluate(variables_, tape_));
  if (jacobian.cols() == 0) return;
  const std::vector<Real> gradient = formula_.gradient(tape_, parameters_.size());
  for (Index j = 0; j < jacobian.cols(); ++j) jacobian(row, j) = static_cast<double>(gradient[j]);
}

void BlockEvaluator::evaluate(Index first, Eigen::Ref<RealVector> values,
                              Eigen::Ref<RealMatrix> jacobian) {
  first_ = first;
  count_ = values.size();
  if (is_extended_) {
    for (Index row = 0; row < count_; ++row) evaluate_row(row, values(row), jacobian);
    return;
  }
  const Index last = std::ssize(program_) - 1;
  for (Index n = 0; n <= last; ++n) {
    if (program_[n].has_column && program_[n].code != Code::leaf) forward(n);
  }
  values = value(last);
  if (jacobian.cols() == 0) return;
  slopes_.resize(values_.rows(), values_.cols());
  slopes_.col(last).setOnes();
  jacobian.setZero();
  for (Index n = last; n >= 0; --n) {
    if (!program_[n].has_parameter) continue;
    if (program_[n].code != Code::leaf)
      backward(n);
    else
      jacobian.col(formula_.nodes()[n].variable).array() += slopes_.col(n).head(count_);
  }
  // The plain path knows that 0 · ∞ is 0 in a chain of derivatives.
  if (std::isfinite(jacobian.sum())) return;
  for (Index row = 0; row < count_; ++row) {
    if (std::isfinite(values(row)) && !jacobian.row(row).allFinite())
      evaluate_row(row, values(row), jacobian);
  }
}

}  // namespace irls::formula
