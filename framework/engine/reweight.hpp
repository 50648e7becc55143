// The second half of an iteration: measuring the new X, and setting each ε.
#pragma once

#include "engine/measure.hpp"

namespace irls {

/// What the rule makes of term i's ε, of which it keeps at least the share `pace`.
template <Scalar S>
double next_epsilon(const Term<S>& term, std::span<const TermView> all, std::size_t i,
                    double pace = 0) {
  // Magnitudes this far below the largest are rounding error.
  constexpr double rounding = 1e-15;
  const Smoothing& rule = *term.smoothing;
  const TermView& view = all[i];
  const double proposed = guarded(rule.label, [&] { return rule.next(view, all); });
  require_finite(!std::isnan(proposed), rule);
  const double largest = view.largest();
  const double least = std::max(rounding * std::max(largest, 1e-3 * term.unit),
                                pace * std::min(view.epsilon, largest));
  const double epsilon =
      std::min(rule.estimates_scale() ? HUGE_VAL : view.epsilon, std::max(proposed, least));
  return epsilon > 0 ? epsilon : view.epsilon;
}

/// Measures x, and gives term i the ε that choose(views, i) returns. Terms on singular values take
/// `spectrum` in place of measuring, if it has values.
template <Scalar S>
std::vector<TermState<S>> reweight(
    const Problem<S>& problem, const State<S>& last, const Iterate<S>& x, double change,
    Svd<S> spectrum, const std::function<double(std::span<TermView>, std::size_t)>& choose) {
  Random random(problem.seed, last.iteration + 1);
  const std::vector<Term<S>>& terms = problem.terms;
  std::vector<TermState<S>> states(terms.size());
  std::vector<TermView> views;
  std::vector<Subject<S>> subjects;
  subjects.reserve(terms.size());
  const bool has_spectrum = spectrum.values.size() > 0;
  const bool has_vectors = spectrum.v.cols() > 0;
  const auto is_given = [&](const Term<S>& term) {
    return has_spectrum && !term.on_residual && (!term.transform || !has_vectors) &&
           term.regulariser->structure() == Structure::singular_values;
  };
  Index takers = std::ranges::count_if(terms, is_given);
  for (std::size_t i = 0; i < terms.size(); ++i) {
    subjects.emplace_back(terms[i], *problem.op, x);
    states[i] = {last.terms[i].epsilon,
                 is_given(terms[i])
                     ? from_svd<S>(subjects[i].shape(),
                                   --takers > 0 ? spectrum : std::exchange(spectrum, {}))
                     : measure(terms[i], subjects[i], last.terms[i], change, random)};
    views.push_back(view_of(problem, i, states[i]));
    views.back().iteration = last.iteration;
  }
  for (std::size_t i = 0; i < terms.size(); ++i) states[i].epsilon = choose(views, i);
  for (std::size_t i = 0; i < terms.size(); ++i) {
    if (!is_given(terms[i])) extend_to_epsilon(terms[i], subjects[i], states[i], random);
  }
  return states;
}

}  // namespace irls
