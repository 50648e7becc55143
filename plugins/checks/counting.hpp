// Counting the numbers that a result is made of, which several checks do.
#pragma once

#include <algorithm>
#include <numeric>

#include "irls/plugin/check.hpp"
#include "irls/plugin/plugin.hpp"

namespace irls::checks {

inline Parameter threshold(std::string name, double fallback, std::string help) {
  return {.name = std::move(name),
          .range = Range::at_least(0),
          .fallback = fallback,
          .help = std::move(help)};
}

/// What term i's rule would answer if its ε were this.
template <Scalar S>
double epsilon_after(double epsilon, const CheckedProblem<S>& problem,
                     const AttemptResult<S>& result, std::size_t i) {
  std::vector<TermView> views = result.views;
  views[i].epsilon = epsilon;
  return problem.terms[i].smoothing->next(views[i], views);
}

/// Whether term i's ε is negligible, or small with no floor to stop it. The magnitudes above it are
/// then what the result is made of.
template <Scalar S>
bool has_collapsed(const CheckedProblem<S>& problem, const AttemptResult<S>& result,
                   std::size_t i) {
  const double largest = result.views[i].largest();
  const double epsilon = result.views[i].epsilon;
  if (epsilon > 1e-2 * largest) return false;
  const double negligible = 1e-7 * largest;
  return epsilon <= negligible || epsilon_after(negligible, problem, result, i) < negligible;
}

/// Whether the terms alone decide among the many X that meet the measurements, or most of them.
template <Scalar S>
bool is_countable(const CheckedProblem<S>& problem) {
  const Operator<S>& op = *problem.op;
  return !problem.terms.empty() && !problem.terms.front().on_residual &&
         op.template as<LinearOperator<S>>() && !op.shard().is_shared() &&
         !problem.has_constraints && !problem.has_sets &&
         (problem.fit.type == Fit::Type::robust ||
          (problem.fit.type == Fit::Type::exact && op.size() < op.shape().size()));
}

/// As is_countable(), where no duality gap can tell a minimum.
template <Scalar S>
bool has_local_minima(const CheckedProblem<S>& problem) {
  return !problem.is_convex && is_countable(problem) &&
         !problem.terms.front().regulariser->has_kink();
}

/// How many numbers it takes to give the result and its outliers. Nothing if an ε is still too
/// large to tell.
template <Scalar S>
std::optional<Index> free_numbers(const CheckedProblem<S>& problem,
                                  const AttemptResult<S>& result) {
  const auto* sums = problem.op->template as<SumsComponents<S>>();
  const Index unknowns = (sums ? sums->of_sum() : *problem.op).shape().size();
  // Of each component, and last of their sum.
  std::vector<Index> freedoms(problem.op->shape().size() / unknowns + 1, unknowns);
  Index outliers = 0;
  double largest = 0;
  for (const TermView& view : result.views) largest = std::max(largest, view.largest());
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const CheckedTerm<S>& term = problem.terms[i];
    const Magnitudes<S>& at = *result.magnitudes[i];
    // Nothing is left of a component that has vanished, whatever its ε.
    const bool has_vanished = term.component && result.views[i].largest() <= 1e-7 * largest;
    if (term.regulariser->has_kink() || !(has_vanished || has_collapsed(problem, result, i))) {
      if (!term.on_residual) return std::nullopt;
      continue;
    }
    Index count = freedom_of(at.structure, at.shape, has_vanished ? 0 : result.active[i]);
    // Each number of L(X) that must be zero takes at most one of those of X.
    if (term.has_transform) count += unknowns - at.shape.size();
    Index& freedom = term.component ? freedoms[*term.component] : freedoms.back();
    if (term.on_residual) {
      outliers += count;
    } else {
      freedom = std::min(freedom, count);
    }
  }
  return outliers +
         std::min(freedoms.back(), std::accumulate(freedoms.begin(), freedoms.end() - 1, Index{}));
}

}  // namespace irls::checks
