// The magnitudes of an iterate, as one term sees them.
#pragma once

#include "engine/subject.hpp"
#include "irls/base/random.hpp"
#include "irls/engine/engine.hpp"
#include "plugin/guard.hpp"

namespace irls {

Index magnitude_count(Structure structure, Shape shape);

inline double exponent_of(const Regulariser& regulariser) {
  return guarded(regulariser.label, [&] { return regulariser.exponent(); });
}

/// Whether the term's weight sees more than its magnitudes, which then do not state its penalty.
template <Scalar S>
bool reads_subject(const Term<S>& term) {
  return term.weight && term.weight->template as<ReadsSubject<S>>();
}

template <Scalar S>
Magnitudes<S> from_svd(Shape shape, Svd<S> svd) {
  return {Structure::singular_values, shape, std::move(svd.values), std::move(svd.u),
          std::move(svd.v)};
}

/// All magnitudes of x, but for the zero singular values of a product of factors.
template <Scalar S>
Magnitudes<S> measure_all(Structure structure, const Iterate<S>& x);

/// What a regulariser's tilt multiplies each entry's magnitude by.
template <Scalar S>
RealVector tilt_factors(double tilt, const Matrix<S>& z) {
  return z.reshaped()
      .unaryExpr([=](S entry) { return std::real(entry) < 0 ? 1 + tilt : 1 - tilt; })
      .real();
}

/// The same as the regulariser sees them.
template <Scalar S>
Magnitudes<S> measure_all(const Regulariser& regulariser, const Iterate<S>& x) {
  Magnitudes<S> all = measure_all(regulariser.structure(), x);
  if (regulariser.tilt() != 0)
    all.values.array() *= tilt_factors(regulariser.tilt(), x.dense()).array();
  return all;
}

/// Whether the term's singular values come from a partial SVD.
template <Scalar S>
bool measures_partly(const Term<S>& term, Shape shape);

/// The magnitudes that the term's smoothing rule needs, and a few more. `change` is how far x is
/// from the iterate of `last`.
template <Scalar S>
Magnitudes<S> measure(const Term<S>& term, const Subject<S>& x, const TermState<S>& last,
                      double change, Random& random);

/// Adds singular values to `state` until it has all those that get a weight below 1.
template <Scalar S>
void extend_to_epsilon(const Term<S>& term, const Subject<S>& x, TermState<S>& state,
                       Random& random);

/// The regulariser's weights of any magnitudes, which are above 0 unless it has a kink.
template <Scalar S>
RealVector usable_weights(const Term<S>& term, const RealVector& values, double epsilon);

/// The scalar weights that the term's weight builder takes.
template <Scalar S>
RealVector scalar_weights(const Term<S>& term, const TermState<S>& state);

/// The number of magnitudes that stand out from both ε and the error of a converged solve.
template <Scalar S>
Index active_count(const Term<S>& term, const TermState<S>& state);

template <Scalar S>
TermView view_of(const Problem<S>& problem, std::size_t i, const TermState<S>& state) {
  const Term<S>& term = problem.terms[i];
  Index measurements = problem.independent.value_or(problem.op->size());
  for (const MeasurementSet<S>& set : problem.sets) measurements += set.op->size();
  const Magnitudes<S>& at = state.magnitudes;
  return {.magnitudes = {at.values.data(), static_cast<std::size_t>(at.values.size())},
          .count = magnitude_count(at.structure, at.shape),
          .epsilon = state.epsilon,
          .exponent = exponent_of(*term.regulariser),
          .order = term.smoothing->order(),
          .on_residual = term.on_residual,
          .measurements = measurements,
          .noise = problem.fit.radius > 0
                       ? problem.fit.radius / problem.op->norm_of(problem.op->measurements())
                       : 0,
          .unknowns = problem.op->shape().size()};
}

template <Scalar S>
double largest_magnitude(const TermState<S>& state) {
  return state.magnitudes.values.size() > 0 ? state.magnitudes.values.maxCoeff() : 0;
}

}  // namespace irls
