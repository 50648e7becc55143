#pragma once

#include "irls/engine/engine.hpp"
#include "irls/job/job.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls {

/// Throws Error with the first row at which the model is not finite.
void require_finite_start(const NonlinearOperator& op);

/// Also adds the objective to the summary's diagnostics.
Regression describe_regression(const Problem<double>& problem, const State<double>& state,
                               Summary& summary, const Value& config);

/// For the formula that has the regression's values.
std::vector<double> stored_covariance(const Regression& regression, const StoredFormula& formula);

}  // namespace irls
