// A formula and its derivatives on blocks of rows, one operation at a time.
#pragma once

#include "expression.hpp"
#include "irls/linalg/dense.hpp"

namespace irls::formula {

/// The formula's variables are the parameters, and then the columns. It refers to its arguments,
/// and serves one thread.
class BlockEvaluator {
 public:
  static constexpr Index block_rows = 256;
  /// A table up to this long is worth extended precision.
  static constexpr Index extended_rows = 300;

  BlockEvaluator(const Expression& formula, const RealVector& parameters, const RealMatrix& columns,
                 bool is_extended);

  /// The values at up to `block_rows` rows. The jacobian, if it has columns, gets their
  /// derivatives.
  void evaluate(Index first, Eigen::Ref<RealVector> values, Eigen::Ref<RealMatrix> jacobian);

 private:
  enum class Code {
    leaf,
    add,
    subtract,
    multiply,
    divide,
    negate,
    square,
    power,
    sqrt,
    exp,
    log,
    sin,
    cos,
    other
  };

  struct Instruction {
    Code code;
    bool has_column = false;
    bool has_parameter = false;
  };

  static Code code_of(const Node& node, const std::vector<Node>& nodes);
  Eigen::Map<const Eigen::ArrayXd> value(Index node) const;
  void forward(Index n);
  void backward(Index n);
  void backward_in_general(Index n);
  void evaluate_row(Index row, double& value, Eigen::Ref<RealMatrix> jacobian);

  const Expression& formula_;
  const RealVector& parameters_;
  const RealMatrix& columns_;
  bool is_extended_;
  std::vector<Instruction> program_;
  /// A column for each node: its values, and the derivative of the formula by them.
  Eigen::ArrayXXd values_;
  Eigen::ArrayXXd slopes_;
  Index first_ = 0;
  Index count_ = 0;
  std::vector<Real> variables_;
  std::vector<Local> tape_;
};

}  // namespace irls::formula
