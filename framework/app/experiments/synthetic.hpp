// Random problems with a known answer.
#pragma once

#include "irls/base/random.hpp"
#include "irls/config/config.hpp"
#include "irls/linalg/matrix.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// The sizes that a checked [problem] table states or implies.
struct ProblemSize {
  /// Throws Error if they contradict each other.
  explicit ProblemSize(const Value& spec);

  /// The `order` that a term is told.
  Index order(Structure structure, bool on_residual) const;

  const Value& spec;
  std::string operator_name;
  Shape shape;
  Index support;
  Index rank;
  Index measurements;
  bool complex;
};

template <Scalar S>
struct SyntheticProblem {
  SyntheticProblem(const ProblemSize& size, const Registry& registry, Random random);

  Matrix<S> truth;
  /// The [operator] table, which names data in `inputs`.
  Value op;
  Inputs inputs;
};

}  // namespace irls
