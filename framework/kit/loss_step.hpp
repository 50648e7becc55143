// Letting any step minimise a loss, by weighted squares on a working response.
#pragma once

#include <memory>

#include "irls/plugin/loss.hpp"
#include "irls/plugin/step.hpp"

namespace irls {

/// The weighted squares at the loss's own start. It refers to the operator.
std::shared_ptr<const Operator<double>> first_working_operator(const Operator<double>& op,
                                                               const Likelihood& likelihood);

/// A step that takes Subproblem::likelihood. Its costs are those of `step` on the operator `first`.
/// Its results have the deviance among their diagnostics.
std::shared_ptr<const Step<double>> with_loss(std::shared_ptr<const Step<double>> step,
                                              std::shared_ptr<const Operator<double>> first);

}  // namespace irls
