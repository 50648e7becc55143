// A fit that is a loss.
#pragma once

#include "irls/engine/problem.hpp"
#include "irls/io/inputs.hpp"
#include "irls/plugin/loss.hpp"
#include "irls/plugin/registry.hpp"

namespace irls {

/// Whether this `type` of a fit names a loss, and not one of the kinds that need no plugin.
inline bool names_a_loss(std::string_view type) {
  return type != "exact" && type != "penalty" && type != "ball" && type != "robust" &&
         type != "learned";
}

/// Whether the fit is weighed against the terms by a λ.
inline bool has_lambda(const Value& fit) {
  return fit["type"].text() == "penalty" || names_a_loss(fit["type"].text());
}

/// Throws Error for a measurement that the loss does not take, and for keys that do not go with it.
std::shared_ptr<const Likelihood> compose_likelihood(const Value& config,
                                                     const Problem<double>& problem,
                                                     const Registry& registry, Inputs& inputs);

}  // namespace irls
