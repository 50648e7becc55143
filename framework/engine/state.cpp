// What a state means: its models and its objective.
#include <limits>

#include "engine/optimality.hpp"
#include "engine/term_model.hpp"
#include "irls/engine/engine.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls {
namespace {

template <Scalar S>
Index expected_rank(const Term<S>& term, Shape shape) {
  if (term.regulariser->structure() != Structure::singular_values) return 0;
  if (!term.regulariser->flat_below_epsilon()) return shape.shorter();
  constexpr Index typical_rank = 20;
  return std::min(term.smoothing->order().value_or(term.svd.extra_rank.value_or(typical_rank)) + 2,
                  shape.shorter());
}

template <Scalar S>
void set_limit(const Term<S>& term, ScaledModel<S>& scaled) {
  guarded(term.regulariser->label, [&] {
    const double epsilon = term.smoothing->final_epsilon().value_or(0);
    scaled.limit_scale = scaled.penalty.emplace(*term.regulariser, term.scale, epsilon).linear();
  });
}

}  // namespace

template <Scalar S>
State<S> initial_state(const Problem<S>& problem) {
  const Shape shape = problem.op->shape();
  State<S> state{.step = {Iterate<S>(shape, problem.op->shard())}};
  if constexpr (!is_complex<S>) {
    if (const auto* nonlinear = problem.op->template as<NonlinearOperator>())
      state.step.x = Iterate<S>(nonlinear->start());
  }
  for (const Term<S>& term : problem.terms) {
    state.terms.push_back({std::numeric_limits<double>::infinity(),
                           {term.regulariser->structure(), subject_shape(term, *problem.op)}});
    if (problem.op->shard().is_shared()) {
      state.terms.back().magnitudes.u = state.x().left();
      state.terms.back().magnitudes.v = state.x().right();
    }
  }
  return state;
}

template <Scalar S>
Subproblem<S> subproblem(const Problem<S>& problem, const State<S>& state) {
  const Limit limit = problem.offers_limit ? limit_of(problem) : Limit::none;
  Subproblem<S> result{.op = problem.op.get(),
                       .fit = problem.fit,
                       .change = state.change,
                       .seed = problem.seed ^ static_cast<std::uint64_t>(state.iteration) << 32,
                       .sets = problem.sets,
                       .has_limit = limit == Limit::norms,
                       .tolerance = problem.stop.tolerance,
                       .is_last = problem.stop.stages == state.iteration + 1,
                       .limit = limit,
                       .likelihood = problem.likelihood.get()};
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const TermState<S>& at = state.terms[i];
    ScaledModel<S> scaled{model_scale(term, at.epsilon),
                          model_of(problem, state, i),
                          at.epsilon,
                          term.smoothing->order(),
                          term.scale,
                          at.magnitudes.structure};
    if (limit != Limit::none) set_limit(term, scaled);
    if (term.on_residual) {
      scaled.model = ResidualLayout<S>(operator_of(term, *problem.op), scaled.structure)
                         .as_column(scaled.model);
      const auto set = std::ranges::find(result.sets, term.set, &MeasurementSet<S>::op);
      (set == result.sets.end() ? result.residual : set->residual) = std::move(scaled);
      continue;
    }
    if (term.transform) scaled.model = transformed_model(term.transform, std::move(scaled.model));
    result.terms.push_back(std::move(scaled));
    result.expected_rank = std::max(result.expected_rank, expected_rank(term, at.magnitudes.shape));
  }
  for (const auto& constraint : problem.constraints) result.constraints.push_back(constraint.get());
  return result;
}

template <Scalar S>
double objective(const Problem<S>& problem, const State<S>& state, const Matrix<S>& x) {
  const Iterate<S> iterate(x);
  double total = 0;
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const Magnitudes<S> at =
        measure_all(*term.regulariser, Subject<S>(term, *problem.op, iterate).whole());
    total += penalty_of(term, state.terms[i].epsilon, at.values);
  }
  return total + fit_penalties(problem, iterate, misfit_norm(problem, iterate));
}

template State<double> initial_state(const Problem<double>&);
template State<Complex> initial_state(const Problem<Complex>&);
template Subproblem<double> subproblem(const Problem<double>&, const State<double>&);
template Subproblem<Complex> subproblem(const Problem<Complex>&, const State<Complex>&);
template double objective(const Problem<double>&, const State<double>&, const Matrix<double>&);
template double objective(const Problem<Complex>&, const State<Complex>&, const Matrix<Complex>&);

}  // namespace irls
