#include "job/distributed/sharing.hpp"

#include "engine/measure.hpp"
#include "job/distributed/collect.hpp"
#include "job/estimate.hpp"
#include "job/job_data.hpp"
#include "plugin/guard.hpp"

namespace irls {

void require_shareable(const Value& config, const Registry& registry) {
  if (!reads_entries(config["operator"], registry)) throw CannotShare("it is not a completion");
  if (config["constraint"].is_set()) throw CannotShare("it has constraints");
  if (config["measurements"].is_set() || config["operator"]["after"].is_set() ||
      config["fit"]["sigma"].is_set() ||
      std::ranges::any_of(config["term"].list(),
                          [](const Value& term) { return term["transform"].is_set(); }))
    throw CannotShare("it has transforms, a sigma or further measurements");
  const auto leaves_zero = [](const Value& attempt) {
    return attempt["start"].text() == "random" || attempt["best_of"].is_set();
  };
  if (config["start"].is_set() || std::ranges::any_of(config["attempt"].list(), leaves_zero))
    throw CannotShare("it has a given or random start");
  if (config["fit"]["type"].text() == "robust") throw CannotShare("it has a robust fit");
}

template <Scalar S>
void require_shareable(const Problem<S>& problem) {
  const Shard& shard = problem.op->shard();
  const Shape shape = problem.op->shape();
  if (!shard.is_shared()) throw CannotShare("its operator needs all the entries");
  for (const Term<S>& term : problem.terms) {
    if (!measures_partly(term, shape)) throw CannotShare("it takes a full SVD or forms the matrix");
  }
  const Subproblem<S> first = subproblem(problem, initial_state(problem));
  const TangentForm<S>* form = first.tangent_form();
  if (form && !shard.team().all(Shape{form->u.rows(), form->v.rows()} == shard.own(shape)))
    throw CannotShare("its weight needs whole singular vectors");
  for (const NamedStep<S>& step : problem.steps) {
    const bool accepts = guarded(step.solver->label, [&] {
      return step.solver->assess(first).refusal.empty() && step.solver->takes_shards(first);
    });
    if (shard.team().all(accepts)) return;
  }
  throw CannotShare("its step solver needs the whole matrix");
}

template <Scalar S>
void collect_state(State<S>& state, Sharing::Needs needs, double tolerance) {
  const Shard shard = state.x().shard();
  const bool with_sparse_part =
      needs == Sharing::Needs::entries ||
      (needs == Sharing::Needs::model &&
       !has_negligible_sparse_part(state.x(), std::sqrt(low_rank_squares(state.x())), tolerance));
  for (TermState<S>& term : state.terms) {
    term.magnitudes.u = {};
    term.magnitudes.v = collect_factor(shard, Axis::columns, term.magnitudes.v);
  }
  state.step.x = collect_iterate(state.x(), with_sparse_part);
}

template void require_shareable(const Problem<double>&);
template void require_shareable(const Problem<Complex>&);
template void collect_state(State<double>&, Sharing::Needs, double);
template void collect_state(State<Complex>&, Sharing::Needs, double);

}  // namespace irls
