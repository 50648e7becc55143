#include "engine/measure.hpp"

#include "irls/base/parallel.hpp"
#include "irls/linalg/dense.hpp"
#include "kit/groups.hpp"
#include "linalg/probes.hpp"
#include "plugin/guard.hpp"

namespace irls {
namespace {

/// Block power steps converge at the gap after the last column, so a few more are carried.
constexpr Index spare_columns = 3;

/// `width` leading singular triplets by block power steps from the columns of `start`.
template <Scalar S>
Magnitudes<S> leading_triplets(const Subject<S>& x, Index width, const Matrix<S>& start, int steps,
                               Precision precision, Random& random) {
  const Shape shape = x.shape();
  const Shard& shard = x.shard();
  if (width >= shape.shorter() && !shard.is_shared())
    return measure_all(Structure::singular_values, x.whole());
  width = std::min(width, shape.shorter());
  const Index kept = std::min(width, start.cols());
  Matrix<S> right(shard.own(shape).cols, width);
  if (kept > 0) right.leftCols(kept) = start.leftCols(kept);
  right.rightCols(width - kept) = column_probes<S>(random, shape, shard, width - kept);
  if (2 * kept < width) steps += 2;

  Matrix<S> left;
  for (int step = 0; step < steps; ++step) {
    if (step > 0) orthonormalise(right, true, shard.team());
    left = x.times(right, precision);
    orthonormalise(left, step + 1 < steps, shard.team());
    right = x.adjoint_times(left, precision);
  }
  Svd<S> flipped = svd(std::move(right), shard.team());
  return from_svd<S>(shape, {times(left, flipped.v), flipped.values, std::move(flipped.u)});
}

/// The most singular values that may get a weight below 1.
template <Scalar S>
Index rank_cap(const Term<S>& term, Shape shape) {
  return term.svd.extra_rank ? term.smoothing->order().value_or(0) + *term.svd.extra_rank
                             : shape.shorter();
}

template <Scalar S>
Index weighted_rank(const Term<S>& term, const TermState<S>& state) {
  const Magnitudes<S>& at = state.magnitudes;
  const Index with_vectors = std::min(at.values.size(), at.v.cols());
  if (!term.regulariser->flat_below_epsilon()) return with_vectors;
  return std::min<Index>(
      {(at.values.array() > state.epsilon).count(), with_vectors, rank_cap(term, at.shape)});
}

}  // namespace

Index magnitude_count(Structure structure, Shape shape) {
  switch (structure) {
    case Structure::singular_values:
      return shape.shorter();
    case Structure::row_norms:
      return shape.rows;
    case Structure::column_norms:
      return shape.cols;
    case Structure::entries:
      break;
  }
  return shape.size();
}

template <Scalar S>
Magnitudes<S> measure_all(Structure structure, const Iterate<S>& x) {
  const Shape shape = x.shape();
  switch (structure) {
    case Structure::singular_values:
      if (!x.is_whole() && !x.pattern())
        return from_svd(shape, svd_of_product(x.left(), x.right()));
      return from_svd(shape, svd(x.dense()));
    case Structure::row_norms:
    case Structure::column_norms:
      return {structure, shape, group_norms(structure, x.dense())};
    case Structure::entries:
      break;
  }
  return {structure, shape, x.dense().reshaped().cwiseAbs()};
}

template <Scalar S>
bool measures_partly(const Term<S>& term, Shape shape) {
  if (term.regulariser->structure() != Structure::singular_values ||
      !term.regulariser->flat_below_epsilon() || term.smoothing->reads_all_magnitudes()) {
    return false;
  }
  constexpr double cheap_full_svd = 2e7;
  return term.svd.method == SvdOptions::Method::automatic
             ? static_cast<double>(shape.size()) * shape.shorter() > cheap_full_svd
             : term.svd.method == SvdOptions::Method::partial;
}

template <Scalar S>
Magnitudes<S> measure(const Term<S>& term, const Subject<S>& x, const TermState<S>& last,
                      double change, Random& random) {
  if (!measures_partly(term, x.shape())) return measure_all(*term.regulariser, x.whole());
  const Index wanted = std::max(term.smoothing->order().value_or(0) + 1, weighted_rank(term, last));
  const RealVector& values = last.magnitudes.values;
  // A sparse part of about ε may be rounded while the iterate still moves by much more than the
  // rounding. More than a few power steps ask for an accuracy that this would spoil.
  const bool rough =
      term.svd.power_steps <= 3 && values.size() > 0 && change * values(0) > 1e-4 * last.epsilon;
  return leading_triplets(x, wanted + spare_columns, last.magnitudes.v, term.svd.power_steps,
                          rough ? Precision::single : Precision::full, random);
}

template <Scalar S>
void extend_to_epsilon(const Term<S>& term, const Subject<S>& x, TermState<S>& state,
                       Random& random) {
  if (!measures_partly(term, x.shape())) return;
  const Index cap = std::min(rank_cap(term, x.shape()), x.shape().shorter());
  Magnitudes<S>& at = state.magnitudes;
  while (at.values.size() < cap && weighted_rank(term, state) == at.values.size()) {
    const Index width = std::min(cap, at.values.size() * 3 / 2) + spare_columns;
    at = leading_triplets(x, width, at.v, term.svd.power_steps, Precision::full, random);
    if (at.values.size() < width) break;  // That was all: thin factors may have fewer than the cap.
  }
}

template <Scalar S>
RealVector usable_weights(const Term<S>& term, const RealVector& values, double epsilon) {
  RealVector weights = weights_at(*term.regulariser, values, epsilon);
  require_finite(weights.allFinite(), *term.regulariser);
  if (term.regulariser->has_kink()) return weights;
  // Steps need W⁻¹, so a penalty that has levelled off keeps this share of its slope at ε.
  constexpr double trace_of_slope = 1e-12;
  for (Index i = 0; i < values.size(); ++i) {
    if (weights(i) > trace_of_slope) continue;
    const double ratio = std::min(epsilon / values(i), 1.0);
    weights(i) = std::max(weights(i), trace_of_slope * ratio * (weights(i) == 0 ? 1 : ratio));
  }
  return weights;
}

template <Scalar S>
RealVector scalar_weights(const Term<S>& term, const TermState<S>& state) {
  const Magnitudes<S>& at = state.magnitudes;
  if (at.structure != Structure::singular_values)
    return usable_weights(term, at.values, state.epsilon);
  return usable_weights(term, at.values.head(weighted_rank(term, state)), state.epsilon);
}

template <Scalar S>
Index active_count(const Term<S>& term, const TermState<S>& state) {
  constexpr double negligible = 1e-8;
  const RealVector& values = state.magnitudes.values;
  if (values.size() == 0) return 0;
  const double epsilon = term.regulariser->has_kink() ? 0 : state.epsilon;
  const Index count = (values.array() > std::max(epsilon, negligible * values.maxCoeff())).count();
  const bool has_vectors = state.magnitudes.structure == Structure::singular_values;
  return has_vectors ? std::min(count, state.magnitudes.v.cols()) : count;
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                                      \
  template Magnitudes<S> measure_all(Structure, const Iterate<S>&);                              \
  template bool measures_partly(const Term<S>&, Shape);                                          \
  template Magnitudes<S> measure(const Term<S>&, const Subject<S>&, const TermState<S>&, double, \
                                 Random&);                                                       \
  template void extend_to_epsilon(const Term<S>&, const Subject<S>&, TermState<S>&, Random&);    \
  template Index active_count(const Term<S>&, const TermState<S>&);                              \
  template RealVector usable_weights(const Term<S>&, const RealVector&, double);                 \
  template RealVector scalar_weights(const Term<S>&, const TermState<S>&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
