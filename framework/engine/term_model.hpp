// One term's share of the objective, and the model that stands in for it.
#pragma once

#include "engine/measure.hpp"
#include "plugin/guard.hpp"

namespace irls {

/// The factor that turns a normalised penalty into Σ t^p.
inline double plain_scale(const Regulariser& regulariser, double epsilon) {
  const double p = regulariser.exponent();
  return (p > 0 ? p : 1) * (std::isinf(epsilon) ? 1 : std::pow(epsilon, p - 2));
}

template <Scalar S>
double effective_scale(const Term<S>& term, double epsilon) {
  return term.scale * (term.normalised ? 1 : plain_scale(*term.regulariser, epsilon));
}

template <Scalar S>
std::shared_ptr<const Model<S>> build_model(const Term<S>& term, const TermState<S>& at,
                                            const RealVector& tilts = {}) {
  RealVector weights = scalar_weights(term, at);
  if (tilts.size() > 0) weights.array() *= tilts.array().square();
  auto model =
      guarded(term.weight->label, [&] { return term.weight->build(at.magnitudes, weights); });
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
  guarded(term.regulariser->label, [&] {
    for (const double t : magnitudes) sum += term.regulariser->penalty(t, epsilon);
  });
  return effective_scale(term, epsilon) * sum;
}

/// The penalty fits of the further sets of measurements.
template <Scalar S>
double further_penalties(const Problem<S>& problem, const Iterate<S>& x) {
  double sum = 0;
  for (const MeasurementSet<S>& set : problem.sets)
    sum += set.fit.lambda > 0 ? set.op->residual(x).squaredNorm() / (2 * set.fit.lambda) : 0;
  return sum;
}

}  // namespace irls
