#pragma once

#include "irls/plugin/step.hpp"

namespace irls {

/// Gives the ball fit to a step solver that takes only the penalty, by searching for the λ at which
/// the residual has the ball's radius. A solver that takes the ball itself is left to it.
template <Scalar S>
std::shared_ptr<const Step<S>> with_ball_search(std::shared_ptr<const Step<S>> step);

}  // namespace irls
