#include "engine/optimality.hpp"

#include <numeric>
#include "engine/subject.hpp"
#include "engine/term_model.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {
namespace {

/// The sum over the slopes of the greatest slope · t − f(t), for t up to `reach`.
double conjugate_of(const Regulariser& f, double epsilon, const RealVector& slopes, double reach) {
  using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;
  const auto is_below = [&](const RealVector& t) -> Flags {
    return t.array() * weights_at(f, t, epsilon).array() < slopes.array();
  };
  RealVector low = slopes.cwiseMin(reach);  // No weight exceeds 1.
  RealVector high = is_below(low).select(reach, low);
  low = is_below(high).select(high, low);
  std::vector<Index> open(slopes.size());
  std::iota(open.begin(), open.end(), 0);
  const auto is_found = [&](Index k) { return !(high(k) > low(k) * (1 + 1e-8) && low(k) > 0); };
  for (std::erase_if(open, is_found); !open.empty(); std::erase_if(open, is_found)) {
    RealVector middle(open.size());
    for (Index n = 0; n < middle.size(); ++n)
      middle(n) = std::sqrt(low(open[n])) * std::sqrt(high(open[n]));
    const RealVector weights = weights_at(f, middle, epsilon);
    for (Index n = 0; n < middle.size(); ++n)
      (middle(n) * weights(n) < slopes(open[n]) ? low : high)(open[n]) = middle(n);
  }
  return (slopes.cwiseProduct(low) - penalties_at(f, low, epsilon)).sum();
}

}  // namespace

template <Scalar S>
bool is_convex(const Problem<S>& problem) {
  return problem.op->template as<LinearOperator<S>>() && !problem.terms.empty() &&
         problem.fit.type != Fit::Type::learned &&
         std::ranges::all_of(problem.terms, [](const Term<S>& term) {
           const Regulariser& f = *term.regulariser;
           return guarded(f.label, [&] { return f.is_convex(); }) && !reads_subject(term) &&
                  !(term.svd.extra_rank && f.structure() == Structure::singular_values &&
                    f.flat_below_epsilon());
         });
}

template <Scalar S>
Limit limit_of(const Problem<S>& problem) {
  if (!problem.op->template as<LinearOperator<S>>() || problem.fit.type == Fit::Type::learned ||
      balances_itself(problem))
    return Limit::none;
  if (problem.terms.empty())
    return problem.constraints.empty() && !problem.likelihood ? Limit::none : Limit::convex;
  const auto limit_of_term = [&](const Term<S>& term) {
    const Regulariser& f = *term.regulariser;
    const std::optional<double> epsilon = term.smoothing->final_epsilon();
    const auto* sampling = operator_of(term, *problem.op).template as<SamplesEntries>();
    const bool has_holes = term.on_residual && f.structure() != Structure::entries && sampling &&
                           sampling->pattern()->size() < problem.op->shape().size();
    if (!epsilon || has_holes || reads_subject(term) || f.has_kink() ||
        (is_complex<S> && f.tilt() != 0) ||
        !(*epsilon > 0 ? f.is_convex() : f.proximal(1, 1).has_value()))
      return Limit::none;
    if (!f.is_convex()) return Limit::penalties;
    const bool is_norm = *epsilon == 0 && f.tilt() == 0 && f.exponent() == 1 &&
                         (!term.on_residual || f.structure() == Structure::entries);
    return is_norm ? Limit::norms : Limit::convex;
  };
  Limit all = Limit::norms;
  for (const Term<S>& term : problem.terms)
    all = std::min(all, guarded(term.regulariser->label, [&] { return limit_of_term(term); }));
  return all == Limit::penalties || is_convex(problem) ? all : Limit::none;
}

template <Scalar S>
bool has_norm_limit(const Problem<S>& problem) {
  return limit_of(problem) == Limit::norms;
}

template <Scalar S>
Gaps duality_gaps(const Problem<S>& problem, const State<S>& last, const Iterate<S>& x) {
  Gaps gaps;
  double value = 0;
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const Regulariser& regulariser = *term.regulariser;
    const double epsilon = last.terms[i].epsilon;
    const auto model = model_of(problem, last, i);
    const auto* quadratic = model->template as<QuadraticModel<S>>();
    const Matrix<S> point = Subject<S>(term, *problem.op, x).whole().dense();
    if (point.isZero(0) && std::isinf(epsilon)) continue;
    if (!quadratic || std::isinf(epsilon)) return {1, 1};
    const Matrix<S> dual = quadratic->apply(point);
    const RealVector magnitudes = measure_all(regulariser, Iterate<S>(point)).values;
    RealVector slopes = measure_all(regulariser.structure(), Iterate<S>(dual)).values;
    if (const double tilt = regulariser.tilt(); tilt != 0)
      slopes.array() /= tilt_factors(tilt, dual).array();
    // A convex function that is least at x among the points this near is least there among all.
    const double reach = 2 * magnitudes.maxCoeff();
    const double pairing = model_scale(term, epsilon) * inner<S>(point, dual);
    const auto gap_at = [&](double at) {
      const double units = plain_scale(term, at) / plain_scale(term, epsilon);
      const double sum = penalties_at(regulariser, magnitudes, at).sum() +
                         conjugate_of(regulariser, at, slopes / units, reach);
      return model_scale(term, epsilon) * units * sum - pairing;
    };
    const double smoothed = gap_at(epsilon);
    gaps.smoothed += smoothed;
    gaps.stated += term.smoothing->falls_to_zero() ? gap_at(1e-6 * epsilon) : smoothed;
    value += penalty_of(term, epsilon, magnitudes);
  }
  value += fit_penalties(problem, x, misfit_norm(problem, x));
  if (!(value > 0)) return {};
  return {std::max(gaps.smoothed, 0.0) / value, std::max(gaps.stated, 0.0) / value};
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                        \
  template bool has_norm_limit(const Problem<S>&); \
  template Limit limit_of(const Problem<S>&);      \
  template bool is_convex(const Problem<S>&);      \
  template Gaps duality_gaps(const Problem<S>&, const State<S>&, const Iterate<S>&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
