// The magnitudes of an iterate, as one term sees them.
#pragma once

#include "irls/engine.hpp"
#include "irls/random.hpp"

namespace irls {

Index magnitude_count(Structure structure, Shape shape);

/// All magnitudes of x, but for the zero singular values of a product of factors.
template <Scalar S>
Magnitudes<S> measure_all(Structure structure, const Iterate<S>& x);

/// Whether the term's singular values come from a partial SVD.
template <Scalar S>
bool measures_partly(const Term<S>& term, Shape shape);

/// The magnitudes that the term's smoothing rule needs, and a few more. `change` is how far x is
/// from the iterate of `last`.
template <Scalar S>
Magnitudes<S> measure(const Term<S>& term, const Iterate<S>& x, const TermState<S>& last,
                      double change, Random& random);

/// The singular values of x about its mean line, with the step's uncertainty added on the shorter
/// side. The vectors of the other side are not orthonormal, which a one-sided weight does not
/// notice.
template <Scalar S>
Magnitudes<S> measure_with_uncertainty(const StepResult<S>& step, double epsilon);

/// Adds singular values to `state` until it has all those that get a weight below 1.
template <Scalar S>
void extend_to_epsilon(const Term<S>& term, const Iterate<S>& x, TermState<S>& state,
                       Random& random);

/// The scalar weights that the term's weight builder takes.
template <Scalar S>
RealVector scalar_weights(const Term<S>& term, const TermState<S>& state);

}  // namespace irls
