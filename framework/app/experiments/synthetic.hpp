// Random problems with a known answer.
#pragma once

#include "irls/base/random.hpp"
#include "irls/config/config.hpp"
#include "irls/linalg/matrix.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// The sizes that a checked [problem] table states or implies.
struct ProblemSize {
  /// Throws Error if they contradict each other, or the operator has no such instance.
  ProblemSize(const Value& spec, const Registry& registry);

  /// The `order` that a term is told.
  Index order(Structure structure, bool on_residual) const;

  const Value& spec;
  const Plugin& op;
  Shape shape;
  Index support;
  Index rank;
  Index measurements;
  bool complex;
};

template <Scalar S>
struct SyntheticProblem {
  /// `given` holds the parameters of the operator that the sweep sets itself.
  SyntheticProblem(const ProblemSize& size, const Value& given, const Registry& registry,
                   Random random);

  Matrix<S> truth;
  /// The [operator] table, which names data in `inputs`.
  Value op;
  /// What holds the known entries, if there are any.
  Value constraint;
  Inputs inputs;
};

}  // namespace irls
