// Letting a step see weighted measurements as plain ones, with the weights on their residual.
#pragma once

#include "irls/plugin/step.hpp"

namespace irls {

/// A step that gives `step` the plain form of a weighted operator wherever it takes that, so that
/// what is fast without weights stays fast with them.
template <Scalar S>
std::shared_ptr<const Step<S>> with_plain_measurements(std::shared_ptr<const Step<S>> step);

}  // namespace irls
