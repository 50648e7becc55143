// The uncertainty of a regression's parameters.
#pragma once

#include "irls/engine/engine.hpp"
#include "irls/job/job.hpp"

namespace irls {

/// Under squares or a robust fit: sets the noise and the covariance.
void estimate_errors(const Problem<double>& problem, const State<double>& state,
                     const RealVector& residual, Regression& regression);

/// Under a loss: sets the figures, and the covariance if there is no term.
void estimate_loss_errors(const Problem<double>& problem, const RealVector& x,
                          const RealVector& eta, Regression& regression);

}  // namespace irls
