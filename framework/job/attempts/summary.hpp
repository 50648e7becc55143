// The figures that a solve reports about its result.
#pragma once

#include "engine/optimality.hpp"
#include "job/attempts/stated_objective.hpp"
#include "job/attempts/verdict.hpp"

namespace irls {

template <Scalar S>
void describe_rank(const Term<S>& term, const TermState<S>& state, Summary& summary) {
  if (term.on_residual || state.magnitudes.structure != Structure::singular_values) return;
  const RealVector& values = state.magnitudes.values;
  summary.spectrum.assign(values.begin(), values.end());
  summary.rank =
      std::min(active_count(term, state), term.smoothing->order().value_or(values.size()));
  if (summary.rank < values.size() && values(0) > 0)
    summary.tail = values(summary.rank) / values(0);
}

/// What multiplies each term's Σ t^p, and what stands for λ, where they depend on ε.
template <Scalar S>
void describe_balance(const Problem<S>& problem, Summary& summary) {
  const double unit = objective_unit(problem, summary.epsilons);
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const bool is_plain = !term.normalised || term.regulariser->has_kink();
    summary.scales.push_back(term.scale * unit /
                             (is_plain ? 1 : plain_scale(term, summary.epsilons[i])));
  }
  if (problem.fit.lambda > 0) summary.diagnostics["effective_lambda"] = problem.fit.lambda / unit;
}

template <Scalar S>
Summary summary_of(const AttemptPlan<S>& plan, const State<S>& state, Verdict&& verdict,
                   std::vector<Progress>&& history) {
  const Problem<S>& problem = plan.problem;
  Summary summary{.status = verdict.status,
                  .message = std::move(verdict.message),
                  .step = plan.offer.step->name,
                  .iterations = state.iteration,
                  .residual = verdict.residual,
                  .diagnostics = state.step.diagnostics,
                  .history = std::move(history),
                  .warnings = std::move(verdict.warnings),
                  .epsilons = epsilons_of(state)};
  for (std::size_t i = 0; i < problem.terms.size(); ++i)
    describe_rank(problem.terms[i], state.terms[i], summary);
  if (summary.history.empty()) return summary;
  if (balances_itself(problem)) describe_balance(problem, summary);

  auto& figures = summary.diagnostics;
  if (!figures.contains("objective")) {
    const double residual = summary.residual * problem.op->norm_of(problem.op->measurements());
    figures["objective"] = stated_objective(problem, state, residual, summary.epsilons);
  }
  if (state.step.gap && (plan.offer.solves == Solves::model || is_convex(problem)))
    figures["gap"] = *state.step.gap;
  const std::span<const Progress> own = own_history(state, summary.history);
  figures.try_emplace("optimality",
                      state.step.gap.value_or(own.empty() ? state.change : distance_to_rest(own)));
  return summary;
}

}  // namespace irls
