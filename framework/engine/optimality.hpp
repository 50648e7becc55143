// What kind of problem it is, its objective, and its duality gap if it is convex.
#pragma once

#include "engine/measure.hpp"
#include "irls/engine/engine.hpp"

namespace irls {

/// Whether X is in one process, and small enough to be formed at every iteration.
template <Scalar S>
bool can_form_iterate(const Problem<S>& problem) {
  constexpr Index most_entries = 2'000'000;
  const auto is_small = [&](const Term<S>& term) {
    return subject_shape(term, *problem.op).size() <= 4 * most_entries;
  };
  return !problem.op->shard().is_shared() && problem.op->shape().size() <= most_entries &&
         std::ranges::all_of(problem.terms, is_small);
}

/// The rank that the problem was told, if low rank of X itself is its only structure.
template <Scalar S>
std::optional<Index> stated_rank(const Problem<S>& problem) {
  if (problem.fit.type == Fit::Type::learned) return std::nullopt;  // It is only a cap.
  if (std::ranges::count(problem.terms, false, &Term<S>::on_residual) != 1 || !problem.sets.empty())
    return std::nullopt;
  const Term<S>& term = problem.terms.front();
  if (term.transform || term.regulariser->structure() != Structure::singular_values)
    return std::nullopt;
  return term.smoothing->order();
}

/// The numbers that it takes to give a matrix with this many active magnitudes.
inline Index freedom_of(Structure structure, Shape shape, Index active) {
  if (structure == Structure::singular_values) return active * (shape.rows + shape.cols - active);
  return active * (shape.size() / magnitude_count(structure, shape));
}

/// Whether the operator is linear and every term is smooth and convex.
template <Scalar S>
bool is_convex(const Problem<S>& problem);

/// For a convex problem: how far the objective at `x` can be above its minimum, as a share of
/// itself. `x` must minimise the models of `last`, whose gradients are then a dual point.
template <Scalar S>
double duality_gap(const Problem<S>& problem, const State<S>& last, const Iterate<S>& x);

/// The objective in the units in which its first term is scale · Σ t^p.
template <Scalar S>
double reported_objective(const Problem<S>& problem, const State<S>& state, double residual_norm);

}  // namespace irls
