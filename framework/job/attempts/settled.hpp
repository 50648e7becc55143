// The state of an attempt on its way into settling, and out of it.
#pragma once

#include "config/settling.hpp"
#include "irls/engine/engine.hpp"

namespace irls {

/// Whether X has the stated rank and meets the data, or is 0, so that there is nothing to settle.
template <Scalar S>
bool fits_at_rank(const Problem<S>& problem, const State<S>& state, double residual) {
  const double limit = std::max(1e-8, 10 * problem.stop.tolerance);
  const TermView view = view_of(problem, 0, state.terms.front());
  if (view.largest() == 0) return true;
  return residual <= limit && view.largest(view.order.value_or(0)) <= 10 * limit * view.largest();
}

/// Lowers ε as far as λ rises, so that the first step shrinks X by as much as the last one did.
template <Scalar S>
void begin_settling(const Problem<S>& problem, Solves solves, State<S>& state) {
  TermState<S>& term = state.terms.front();
  // A step that only descends has ε at the size of the residual over all the entries.
  const double seen =
      solves == Solves::descent
          ? problem.op->shard().team().sum(problem.op->size()) / problem.op->shape().size()
          : 1;
  term.epsilon *= std::pow(seen / settling_stiffness,
                           1 / (2 - exponent_of(*problem.terms.front().regulariser)));
  // Such a step is on its way already. What any other has kept is for the fit that it had.
  if (solves != Solves::descent) state.step = {std::move(state.step.x)};
  state.log.settles = true;
  state.attempt_start = state.iteration;
}

/// Drops what is left beyond the rank. On a transform that is no part of X, and stays.
template <Scalar S>
void cut_to_rank(const Problem<S>& problem, State<S>& state) {
  const Term<S>& term = problem.terms.front();
  if (term.transform) return;
  Magnitudes<S>& at = state.terms.front().magnitudes;
  const Index rank = std::min(
      NoiseAtRank(problem).standing(view_of(problem, 0, state.terms.front())), at.v.cols());
  at.values.tail(at.values.size() - rank).setZero();
  Matrix<S> left = at.u.leftCols(rank);
  for (Index j = 0; j < rank; ++j) left.col(j) *= at.values(j);
  state.step.x = {problem.op->shard(), std::move(left), at.v.leftCols(rank)};
}

/// For the summary of a settled result of this problem.
template <Scalar S>
void describe_noise(const Problem<S>& problem, Summary& summary) {
  auto& figures = summary.diagnostics;
  figures["noise"] = std::sqrt(NoiseAtRank(problem).variance(summary.residual, summary.rank));
  if (const auto effective = figures.extract("effective_lambda"))
    figures["lambda"] = effective.mapped();
  if (problem.fit.radius == 0) return;
  const double misfit = summary.residual * problem.op->norm_of(problem.op->measurements());
  if (misfit <= problem.fit.radius) return;
  summary.warnings.push_back(
      fmt::format("at rank {} the result misses the data by {:.3g} of its norm, which is {:.3g} "
                  "times as much as "
                  "the fit allows. The noise is larger than was said, or the rank is higher",
                  summary.rank, summary.residual, misfit / problem.fit.radius));
}

}  // namespace irls
