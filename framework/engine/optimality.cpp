#include "engine/optimality.hpp"

#include "engine/subject.hpp"
#include "engine/term_model.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {
namespace {

/// The greatest slope · t − f(t) for t up to `reach`.
double conjugate_of(const Regulariser& f, double epsilon, double slope, double reach) {
  const auto is_below = [&](double t) { return t * f.weight(t, epsilon) < slope; };
  double low = std::min(slope, reach);  // No weight exceeds 1.
  double high = is_below(low) ? reach : low;
  if (is_below(high)) low = high;
  while (high > low * (1 + 1e-8) && low > 0) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (is_below(middle) ? low : high) = middle;
  }
  return slope * low - f.penalty(low, epsilon);
}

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

}  // namespace

template <Scalar S>
bool is_convex(const Problem<S>& problem) {
  return problem.op->template as<LinearOperator<S>>() && !problem.terms.empty() &&
         problem.fit.type != Fit::Type::learned &&
         std::ranges::all_of(problem.terms, [](const Term<S>& term) {
           const Regulariser& f = *term.regulariser;
           return guarded(f.label, [&] { return f.is_convex(); }) &&
                  !(term.svd.extra_rank && f.structure() == Structure::singular_values &&
                    f.flat_below_epsilon());
         });
}

template <Scalar S>
bool has_norm_limit(const Problem<S>& problem) {
  const auto tends_to_norm = [&](const Term<S>& term) {
    const Regulariser& f = *term.regulariser;
    return term.smoothing->falls_to_zero() && f.tilt() == 0 && exponent_of(f) == 1 &&
           guarded(f.label, [&] { return f.proximal(1, 1); }) &&
           (!term.on_residual || f.structure() == Structure::entries);
  };
  return has_duality_gap(problem) && std::ranges::all_of(problem.terms, tends_to_norm);
}

template <Scalar S>
double duality_gap(const Problem<S>& problem, const State<S>& last, const Iterate<S>& x) {
  double gap = 0;
  double value = 0;
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const Regulariser& regulariser = *term.regulariser;
    const double epsilon = last.terms[i].epsilon;
    const auto model = model_of(problem, last, i);
    const auto* quadratic = model->template as<QuadraticModel<S>>();
    const Matrix<S> point = Subject<S>(term, *problem.op, x).whole().dense();
    if (point.isZero(0) && std::isinf(epsilon)) continue;
    if (!quadratic || std::isinf(epsilon)) return 1;
    const Matrix<S> dual = quadratic->apply(point);
    const RealVector magnitudes = measure_all(regulariser, Iterate<S>(point)).values;
    RealVector slopes = measure_all(regulariser.structure(), Iterate<S>(dual)).values;
    if (const double tilt = regulariser.tilt(); tilt != 0)
      slopes.array() /= tilt_factors(tilt, dual).array();
    // A convex function that is least at x among the points this near is least there among all.
    const double reach = 2 * magnitudes.maxCoeff();
    double conjugate = 0;
    for (const double slope : slopes) conjugate += conjugate_of(regulariser, epsilon, slope, reach);
    const double penalty = penalty_of(term, epsilon, magnitudes);
    gap += penalty + model_scale(term, epsilon) * (conjugate - inner<S>(point, dual));
    value += penalty;
  }
  value += fit_penalties(problem, x, problem.op->residual(x).norm());
  return value > 0 ? std::max(gap, 0.0) / value : 0;
}

template <Scalar S>
double objective_unit(const Problem<S>& problem, std::span<const double> epsilons) {
  if (problem.terms.empty()) return 1;
  const Term<S>& first = problem.terms.front();
  return first.normalised && !first.regulariser->has_kink() ? plain_scale(first, epsilons.front())
                                                            : 1;
}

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
    const double own = penalty_of(term, epsilons[i], values) +
                       model_scale(term, epsilons[i]) * unmeasured_penalty(term, subject, values);
    total += term.on_residual ? problem.op->shard().team().sum(own) : own;
  }
  return total * objective_unit(problem, epsilons);
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                           \
  template bool has_norm_limit(const Problem<S>&);                                    \
  template bool is_convex(const Problem<S>&);                                         \
  template double duality_gap(const Problem<S>&, const State<S>&, const Iterate<S>&); \
  template double objective_unit(const Problem<S>&, std::span<const double>);         \
  template double stated_objective(const Problem<S>&, const State<S>&, double,        \
                                   std::span<const double>);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
