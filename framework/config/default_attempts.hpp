// The attempts and checks of a config that lists none.
#pragma once

#include "engine/choose_step.hpp"
#include "engine/optimality.hpp"
#include "irls/base/value.hpp"
#include "irls/io/inputs.hpp"
#include "irls/plugin/registry.hpp"

namespace irls {

template <Scalar S>
StepOffer<S> offer_of(const NamedStep<S>& step, Problem<S> problem) {
  problem.steps = {step};
  StepOffer<S> offer = step_offers(problem).front();
  offer.step = &step;
  return offer;
}

/// Whether `stop.restarts` is for such a problem.
template <Scalar S>
bool takes_restarts(const Problem<S>& problem) {
  return problem.fit.type == Fit::Type::exact && !is_convex(problem) &&
         problem.op->template as<LinearOperator<S>>();
}

/// Whether attempts of this resolved config settle. The default ones do unless it runs a method as
/// it stands, with no rescue and no `stop.noise`.
template <Scalar S>
bool has_settling(const Value& config, const Problem<S>& problem);

/// The resolved `attempt` tables for which `shortcut`, `search`, `stop.restarts` and `stop.rescue`
/// of a resolved config are short. `shortcut` is the step of that table, and is null if there is
/// none.
template <Scalar S>
Value::List default_attempts(const Value& config, const Problem<S>& problem,
                             const NamedStep<S>* shortcut);

/// The resolved tables of the shipped checks that apply to the problem.
template <Scalar S>
Value::List default_checks(const Value& config, const Problem<S>& problem, const Registry& registry,
                           Inputs& inputs);

/// Of a resolved `attempt` table.
AttemptOptions attempt_options(const Value& table);

/// How many of Problem::attempts such a table stands for.
inline Index repeats_of(const Value& table) {
  return table["repeat"].is_set() ? table["repeat"].integer() : 1;
}

}  // namespace irls
