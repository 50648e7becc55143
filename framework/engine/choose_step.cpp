#include "base/memory.hpp"
#include "engine/measure.hpp"
#include "engine/subject.hpp"
#include "irls/base/error.hpp"
#include "irls/engine/engine.hpp"
#include "linalg/blas_runtime.hpp"
#include "plugin/guard.hpp"

namespace irls {
namespace {

/// The memory that measuring the iterate takes, where that needs the whole of it.
template <Scalar S>
double measuring_bytes(const Problem<S>& problem) {
  double bytes = 0;
  for (const Term<S>& term : problem.terms) {
    const Shape shape = subject_shape(term, *problem.op);
    if (!measures_partly(term, shape)) bytes = std::max(bytes, 5.0 * sizeof(S) * shape.size());
  }
  return bytes;
}

/// What the solver says, or else what keeps the engine from using it.
template <Scalar S>
Assessment assess(const Step<S>& solver, const Problem<S>& problem, const Subproblem<S>& first) {
  const Team& team = problem.op->shard().team();
  const double limit = -team.max(-memory_limit());
  Assessment assessment = guarded(solver.label, [&] { return solver.assess(first); });
  const double bytes = team.max(assessment.bytes + measuring_bytes(problem));
  assessment.flops = team.max(assessment.flops);
  if (problem.fit.type == Fit::Type::learned && !solver.learns_lambda())
    assessment.refusal = "takes no learned fit";
  if (!problem.sets.empty() && !solver.takes_sets())
    assessment.refusal = "takes only one set of measurements";
  if (assessment.refusal.empty() && !team.is_alone() && !solver.takes_shards(first))
    assessment.refusal = "cannot be shared between processes";
  if (assessment.refusal.empty() && bytes > limit) {
    assessment.refusal = fmt::format("would need about {} of memory, and there is {}",
                                     format_bytes(bytes), format_bytes(limit));
  }
  return assessment;
}

}  // namespace

template <Scalar S>
const NamedStep<S>& choose_step(const Problem<S>& problem) {
  lapack::reserve_buffers();
  const Subproblem<S> first = subproblem(problem, initial_state(problem));
  const NamedStep<S>* best = nullptr;
  double best_flops = 0;
  std::string reasons;
  for (const NamedStep<S>& step : problem.steps) {
    const Assessment assessment = assess(*step.solver, problem, first);
    if (!assessment.refusal.empty()) {
      reasons += fmt::format("\n  {} {}", step.name, assessment.refusal);
    } else if (!best || assessment.flops < best_flops) {
      best = &step;
      best_flops = assessment.flops;
    }
  }
  if (!best) {
    throw Error("no step solver accepts this problem:{}",
                reasons.empty() ? " none is loaded" : reasons);
  }
  return *best;
}

template <Scalar S>
bool takes_shortcut(const Problem<S>& problem) {
  return problem.shortcut && assess(*problem.shortcut->step.solver, problem,
                                    subproblem(problem, initial_state(problem)))
                                 .refusal.empty();
}

template const NamedStep<double>& choose_step(const Problem<double>&);
template const NamedStep<Complex>& choose_step(const Problem<Complex>&);
template bool takes_shortcut(const Problem<double>&);
template bool takes_shortcut(const Problem<Complex>&);

}  // namespace irls
