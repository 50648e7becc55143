#include "engine/choose_step.hpp"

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
StepOffer<S> offer_of(const NamedStep<S>& step, const Problem<S>& problem,
                      const Subproblem<S>& first) {
  const Step<S>& solver = *step.solver;
  const Team& team = problem.op->shard().team();
  const double limit = -team.max(-memory_limit());
  StepOffer<S> offer = guarded(solver.label, [&] {
    return StepOffer<S>{solver.assess(first), &step, solver.solves(first.fit.type, first.limit)};
  });
  const double bytes = team.max(offer.bytes + measuring_bytes(problem));
  offer.flops = team.max(offer.flops);
  // The loop has a cost of its own, and goes round only a few times for a limit.
  constexpr double loop_flops = 1e6;
  if (offer.solves != Solves::limit) offer.flops += loop_flops;
  const bool is_learned = problem.fit.type == Fit::Type::learned;
  if (is_learned && offer.solves != Solves::own) offer.refusal = "takes no learned fit";
  if (!is_learned && offer.solves == Solves::own && problem.steps.size() > 1)
    offer.refusal = "has an objective of its own, and runs only if it is named";
  if (!problem.sets.empty() && !solver.takes_sets())
    offer.refusal = "takes only one set of measurements";
  if (offer.refusal.empty() && !team.is_alone() && !solver.takes_shards(first))
    offer.refusal = "cannot be shared between processes";
  if (offer.refusal.empty() && bytes > limit) {
    offer.refusal = fmt::format("would need about {} of memory, and there is {}",
                                format_bytes(bytes), format_bytes(limit));
  }
  return offer;
}

}  // namespace

template <Scalar S>
std::vector<StepOffer<S>> step_offers(const Problem<S>& problem) {
  lapack::reserve_buffers();
  const Subproblem<S> first = subproblem(problem, initial_state(problem));
  std::vector<StepOffer<S>> offers;
  for (const NamedStep<S>& step : problem.steps) offers.push_back(offer_of(step, problem, first));
  std::ranges::stable_sort(offers, {}, [](const StepOffer<S>& offer) {
    return std::pair(!offer.refusal.empty(), offer.refusal.empty() ? offer.flops : 0);
  });
  return offers;
}

template <Scalar S>
StepOffer<S> best_offer(const Problem<S>& problem) {
  const std::vector<StepOffer<S>> offers = step_offers(problem);
  if (!offers.empty() && offers.front().refusal.empty()) return offers.front();
  std::string reasons;
  for (const StepOffer<S>& offer : offers) {
    if (offer.solves != Solves::own || offers.size() == 1 || problem.fit.type == Fit::Type::learned)
      reasons += fmt::format("\n  {} {}", offer.step->name, offer.refusal);
  }
  throw Error("no step solver accepts this problem:{}",
              reasons.empty() ? " none is loaded" : reasons);
}

template <Scalar S>
const NamedStep<S>& choose_step(const Problem<S>& problem) {
  return *best_offer(problem).step;
}

template const NamedStep<double>& choose_step(const Problem<double>&);
template const NamedStep<Complex>& choose_step(const Problem<Complex>&);
template std::vector<StepOffer<double>> step_offers(const Problem<double>&);
template std::vector<StepOffer<Complex>> step_offers(const Problem<Complex>&);
template StepOffer<double> best_offer(const Problem<double>&);
template StepOffer<Complex> best_offer(const Problem<Complex>&);

}  // namespace irls
