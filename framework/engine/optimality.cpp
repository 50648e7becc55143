#include "engine/optimality.hpp"

#include "engine/subject.hpp"
#include "engine/term_model.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {
namespace {

bool has_rising_slope(const Regulariser& regulariser) {
  if (regulariser.has_kink() || regulariser.exponent() < 1 || regulariser.tilt() != 0) return false;
  constexpr double epsilon = 1e-12;
  double last = 0;
  for (int power = 0; power < 50; ++power) {
    const double t = std::ldexp(epsilon, 2 * power);
    const double slope =
        t * guarded(regulariser.label, [&] { return regulariser.weight(t, epsilon); });
    if (slope < last * (1 - 1e-9)) return false;
    last = slope;
  }
  return true;
}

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

}  // namespace

template <Scalar S>
bool is_convex(const Problem<S>& problem) {
  return problem.op->template as<LinearOperator<S>>() && !problem.terms.empty() &&
         problem.fit.type != Fit::Type::learned &&
         std::ranges::all_of(problem.terms, [](const Term<S>& term) {
           return !term.svd.extra_rank && has_rising_slope(*term.regulariser);
         });
}

template <Scalar S>
bool has_norm_limit(const Problem<S>& problem) {
  const auto tends_to_norm = [&](const Term<S>& term) {
    constexpr double far = 1e8;
    const Regulariser& f = *term.regulariser;
    if (f.exponent() != 1 || term.smoothing->estimates_scale() ||
        std::abs(far * f.weight(far, 1) - 1) > 1e-12)
      return false;
    if (term.on_residual && f.structure() != Structure::entries) return false;
    const std::array magnitudes{1.0, 1.0};
    const TermView view{magnitudes, 2, 1e-13, 1, term.smoothing->order(), term.on_residual};
    return term.smoothing->next(view, {&view, 1}) < view.epsilon;
  };
  const bool stands_alone =
      problem.terms.size() == 1 && problem.fit.lambda == 0 && problem.sets.empty();
  return is_convex(problem) &&
         (stands_alone || std::ranges::none_of(problem.terms, &Term<S>::normalised)) &&
         guarded("a term's plugin",
                 [&] { return std::ranges::all_of(problem.terms, tends_to_norm); });
}

template <Scalar S>
double duality_gap(const Problem<S>& problem, const State<S>& last, const Iterate<S>& x) {
  double gap = 0;
  double value = 0;
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const Regulariser& regulariser = *term.regulariser;
    const double epsilon = last.terms[i].epsilon;
    const auto model = build_model(term, last.terms[i]);
    const auto* quadratic = model->template as<QuadraticModel<S>>();
    const Matrix<S> point = Subject<S>(term, *problem.op, x).whole().dense();
    if (point.isZero(0) && std::isinf(epsilon)) continue;
    if (!quadratic || std::isinf(epsilon)) return 1;
    const Matrix<S> dual = quadratic->apply(point);
    const RealVector magnitudes = measure_all(regulariser.structure(), Iterate<S>(point)).values;
    const RealVector slopes = measure_all(regulariser.structure(), Iterate<S>(dual)).values;
    // A convex function that is least at x among the points this near is least there among all.
    const double reach = 2 * magnitudes.maxCoeff();
    double conjugate = 0;
    for (const double slope : slopes) conjugate += conjugate_of(regulariser, epsilon, slope, reach);
    const double penalty = penalty_of(term, epsilon, magnitudes);
    gap += penalty + effective_scale(term, epsilon) * (conjugate - inner<S>(point, dual));
    value += penalty;
  }
  if (problem.fit.lambda > 0)
    value += problem.op->residual(x).squaredNorm() / (2 * problem.fit.lambda);
  value += further_penalties(problem, x);
  return value > 0 ? std::max(gap, 0.0) / value : 0;
}

template <Scalar S>
double reported_objective(const Problem<S>& problem, const State<S>& state, double residual_norm) {
  const double squares = residual_norm * residual_norm / 2;
  if (problem.terms.empty()) return squares;
  double total = problem.fit.lambda > 0 ? squares / problem.fit.lambda : 0;
  total += further_penalties(problem, state.x());
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const double own = penalty_of(term, state.terms[i].epsilon, state.terms[i].magnitudes.values);
    total += term.on_residual ? problem.op->shard().team().sum(own) : own;
  }
  const Term<S>& first = problem.terms.front();
  return first.normalised && !first.regulariser->has_kink()
             ? total * plain_scale(*first.regulariser, state.terms.front().epsilon)
             : total;
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                           \
  template bool has_norm_limit(const Problem<S>&);                                    \
  template bool is_convex(const Problem<S>&);                                         \
  template double duality_gap(const Problem<S>&, const State<S>&, const Iterate<S>&); \
  template double reported_objective(const Problem<S>&, const State<S>&, double);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
