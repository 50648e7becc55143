// What kind of problem it is, and its duality gap if it is convex.
#pragma once

#include "engine/measure.hpp"
#include "irls/engine/engine.hpp"

namespace irls {

/// Whether X and what the terms penalise are in one process, and cheap enough to be formed at every
/// iteration. Only singular values are ever measured without that.
template <Scalar S>
bool can_form_iterate(const Problem<S>& problem) {
  constexpr Index most_entries = 2'000'000;
  const auto is_cheap = [&](const Term<S>& term) {
    return term.regulariser->structure() != Structure::singular_values ||
           (problem.op->shape().size() <= most_entries &&
            subject_shape(term, *problem.op).size() <= 4 * most_entries);
  };
  return !problem.op->shard().is_shared() && std::ranges::all_of(problem.terms, is_cheap);
}

/// Whether a normalised term is weighed against another part, so that the objective changes with ε.
template <Scalar S>
bool balances_itself(const Problem<S>& problem) {
  const auto has_lambda = [](const MeasurementSet<S>& set) { return set.fit.lambda > 0; };
  return std::ranges::any_of(problem.terms, &Term<S>::normalised) &&
         (problem.terms.size() > 1 || problem.fit.lambda > 0 ||
          std::ranges::any_of(problem.sets, has_lambda));
}

/// Whether the operator is linear and every term is smooth and convex.
template <Scalar S>
bool is_convex(const Problem<S>& problem);

template <Scalar S>
bool has_duality_gap(const Problem<S>& problem) {
  return is_convex(problem) && !balances_itself(problem);
}

template <Scalar S>
Limit limit_of(const Problem<S>& problem);

struct Gaps {
  double smoothed = 0;
  /// With each ε that falls to 0 at that limit.
  double stated = 0;
};

/// For a convex problem: how far the objective at `x` can be above its minimum, as a share of
/// itself. `x` must minimise the models of `last`, whose gradients are then a dual point.
template <Scalar S>
Gaps duality_gaps(const Problem<S>& problem, const State<S>& last, const Iterate<S>& x);

template <Scalar S>
std::vector<double> epsilons_of(const State<S>& state) {
  std::vector<double> epsilons;
  for (const TermState<S>& term : state.terms) epsilons.push_back(term.epsilon);
  return epsilons;
}

}  // namespace irls
