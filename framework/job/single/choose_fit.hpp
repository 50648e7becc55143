// Choosing the fit of a config whose penalty has no lambda.
#pragma once

#include "irls/engine/problem.hpp"
#include "irls/engine/progress.hpp"
#include "irls/io/inputs.hpp"
#include "irls/plugin/noise.hpp"
#include "irls/plugin/registry.hpp"

namespace irls {

struct FitChoice {
  /// Stands in for the config's `fit`.
  Value fit;
  /// Such as "lambda = 0.3 by generalised cross-validation, with the noise estimated at 0.1".
  std::string description;
  /// `noise` and `lambda`, for a summary in which the solve leaves none of its own.
  std::map<std::string, double> figures;
  std::vector<PathScore> scores;
};

/// `fit` is the resolved table, whose noise rule is asked unless the attempts settle and so find
/// the noise themselves. Throws Interrupted if `observer` says to stop.
template <Scalar S>
FitChoice choose_fit(const Problem<S>& problem, const Value& fit, const Registry& registry,
                     Inputs& inputs, const Observer& observer);

}  // namespace irls
