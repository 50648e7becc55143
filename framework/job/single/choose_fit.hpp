// Choosing the fit of a config whose penalty has no lambda.
#pragma once

#include "irls/base/value.hpp"
#include "irls/engine/problem.hpp"

namespace irls {

struct FitChoice {
  /// Stands in for the config's `fit`.
  Value fit;
  /// Such as "fit.lambda = 0.3, by validation on 5 folds".
  std::string description;
};

/// `fit` is the resolved table. The noise is taken from its sigma, from measurements that repeat
/// each other or from the differences of an image's pixels. If none of these tells, lambda is
/// validated.
template <Scalar S>
FitChoice choose_fit(const Problem<S>& problem, const Value& fit);

}  // namespace irls
