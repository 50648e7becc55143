// The objective as the summary reports it, and by which results are compared.
#pragma once

#include "engine/term_model.hpp"

namespace irls {

/// The share of a term that a partial SVD did not find. It lies where the penalty is t²/2.
template <Scalar S>
double unmeasured_penalty(const Term<S>& term, const Subject<S>& subject,
                          const RealVector& values) {
  const Index missing = subject.shape().shorter() - values.size();
  // Below this share of the largest magnitude, the difference of squares is rounding error.
  if (values.size() == 0 || missing <= 0 || !measures_partly(term, subject.shape()) ||
      values.minCoeff() < 1e-7 * values.maxCoeff())
    return 0;
  return std::clamp(subject.squared_norm() - values.squaredNorm(), 0.0,
                    missing * std::pow(values.minCoeff(), 2)) /
         2;
}

/// The factor that brings the sum of the penalties and fits into the units in which the first term
/// is scale · Σ t^p. It is 1 unless that term is normalised.
template <Scalar S>
double objective_unit(const Problem<S>& problem, std::span<const double> epsilons) {
  if (problem.terms.empty()) return 1;
  const Term<S>& first = problem.terms.front();
  return first.normalised && !first.regulariser->has_kink() ? plain_scale(first, epsilons.front())
                                                            : 1;
}

/// The objective at the state's X in those units, smoothed at these ε.
template <Scalar S>
double stated_objective(const Problem<S>& problem, const State<S>& state, double residual_norm,
                        std::span<const double> epsilons) {
  double total = fit_penalties(problem, state.x(), residual_norm);
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const Subject<S> subject(term, *problem.op, state.x());
    // With momentum, the state's magnitudes are those of another point.
    const RealVector values = state.anchor.size() > 0
                                  ? measure_all(*term.regulariser, subject.whole()).values
                                  : state.terms[i].magnitudes.values;
    double own = penalty_of(term, epsilons[i], values);
    // Values without vectors are a step's own account, and not a part of the subject.
    if (state.terms[i].magnitudes.v.cols() > 0)
      own += model_scale(term, epsilons[i]) * unmeasured_penalty(term, subject, values);
    total += term.on_residual ? problem.op->shard().team().sum(own) : own;
  }
  return total * (problem.likelihood ? problem.fit.lambda : objective_unit(problem, epsilons));
}

}  // namespace irls
