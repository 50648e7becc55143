#include "irls/plugin/step.hpp"

namespace irls::compat {

Solves solves_by_flags(const StepFlags& step, bool is_learned, bool has_limit) {
  if (step.learns_weights() || (step.learns_lambda() && is_learned)) return Solves::own;
  if (step.takes_limits() && has_limit) return Solves::limit;
  return step.minimises() ? Solves::model : Solves::descent;
}

template <Scalar S>
void adapt_result(const Step<S>& step, const Subproblem<S>& problem, StepResult<S>& result) {
  if (result.uncertainty.size() > 0 && !problem.terms.empty())
    spectrum_with_spread(result, result.uncertainty, problem.terms.front().epsilon);
  if (result.row_model) result.learned = result.row_model;
  if (result.gap || !step.takes_limits() || !problem.has_limit) return;
  // Such a step vouched for its result by giving no shortfall.
  const auto found = result.diagnostics.find("optimality");
  if (found != result.diagnostics.end())
    result.gap = found->second;
  else if (result.shortfall.empty())
    result.gap = problem.tolerance;
}

template void adapt_result(const Step<double>&, const Subproblem<double>&, StepResult<double>&);
template void adapt_result(const Step<Complex>&, const Subproblem<Complex>&, StepResult<Complex>&);

}  // namespace irls::compat
