// One term's share of the objective, and the model that stands in for it.
#pragma once

#include "engine/measure.hpp"
#include "irls/plugin/loss.hpp"
#include "kit/residual_layout.hpp"
#include "plugin/guard.hpp"

namespace irls {

/// The factor that turns a normalised penalty into Σ t^p.
template <Scalar S>
double plain_scale(const Term<S>& term, double epsilon) {
  const double p = exponent_of(*term.regulariser);
  if (std::isinf(epsilon)) epsilon = term.unit > 0 ? term.unit : 1;
  return (p > 0 ? p : 1) * std::pow(epsilon, p - 2);
}

/// What the regulariser's penalty is multiplied by.
template <Scalar S>
double model_scale(const Term<S>& term, double epsilon) {
  return term.scale * (term.normalised ? 1 : plain_scale(term, epsilon));
}

/// The model of term i, in the shape of its subject.
template <Scalar S>
std::shared_ptr<const Model<S>> model_of(const Problem<S>& problem, const State<S>& state,
                                         std::size_t i) {
  const Term<S>& term = problem.terms[i];
  const TermState<S>& at = state.terms[i];
  RealVector weights = scalar_weights(term, at);
  const auto subject = [&] {
    const Iterate<S> x = state.anchor.size() > 0 ? Iterate<S>(state.anchor) : state.x();
    return Subject<S>(term, *problem.op, x).whole().dense();
  };
  if (const double tilt = term.regulariser->tilt(); tilt != 0 && weights.size() > 0)
    weights.array() *= tilt_factors(tilt, subject()).array().square();
  const auto weigh = [&](const RealVector& t) { return usable_weights(term, t, at.epsilon); };
  auto model = guarded(term.weight->label, [&] {
    const auto* reader = term.weight->template as<ReadsSubject<S>>();
    return reader && at.magnitudes.values.size() > 0 ? reader->build_at(subject(), weigh)
                                                     : term.weight->build(at.magnitudes, weights);
  });
  if (!model) throw Breakdown(term.weight->label + " built no model");
  if (const auto* tangent = model->template as<HasTangentForm<S>>()) {
    const TangentForm<S>& form = tangent->tangent_form();
    require_finite(std::isfinite(form.core.sum() + form.left.sum() + form.right.sum()),
                   *term.weight);
  } else if (const auto* diagonal = model->template as<HasDiagonalForm>()) {
    require_finite(diagonal->diagonal_form().weights.allFinite(), *term.weight);
  }
  return model;
}

template <Scalar S>
double penalty_of(const Term<S>& term, double epsilon, const RealVector& magnitudes) {
  double sum = 0;
  for (const double penalty : penalties_at(*term.regulariser, magnitudes, epsilon)) sum += penalty;
  return model_scale(term, epsilon) * sum;
}

/// Twice the loss at x, for a problem that has one.
template <Scalar S>
double deviance_of(const Problem<S>& problem, const Iterate<S>& x) {
  if constexpr (is_complex<S>) {
    return 0;
  } else {
    return 2 * problem.likelihood->at(problem.likelihood->predictor(*problem.op, x)).values.sum();
  }
}

/// ‖A(X) − y‖ / ‖y‖. Under a loss, the root of the deviance takes the place of the first norm.
template <Scalar S>
double relative_misfit(const Problem<S>& problem, const StepResult<S>& step) {
  if (!problem.likelihood) return relative_residual(*problem.op, step.x);
  const auto known = step.diagnostics.find("deviance");
  const double deviance =
      known != step.diagnostics.end() ? known->second : deviance_of(problem, step.x);
  return std::sqrt(std::max(deviance, 0.0)) / std::max(problem.op->measurements().norm(), 1e-100);
}

/// What relative_misfit() divides.
template <Scalar S>
double misfit_norm(const Problem<S>& problem, const Iterate<S>& x) {
  return problem.likelihood ? std::sqrt(std::max(deviance_of(problem, x), 0.0))
                            : problem.op->residual(x).norm();
}

/// The squares of the penalty fits. With no term and no λ, it is the plain sum of squares.
template <Scalar S>
double fit_penalties(const Problem<S>& problem, const Iterate<S>& x, double residual_norm) {
  const double squares = residual_norm * residual_norm;
  double sum = problem.terms.empty() ? squares : 0;
  if (problem.fit.lambda > 0) sum = squares / (2 * problem.fit.lambda);
  for (const MeasurementSet<S>& set : problem.sets)
    sum += set.fit.lambda > 0 ? set.op->residual(x).squaredNorm() / (2 * set.fit.lambda) : 0;
  return sum;
}

}  // namespace irls
