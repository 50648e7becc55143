#include "job/single/choose_fit.hpp"

#include "config/checker.hpp"
#include "config/checks.hpp"
#include "config/instantiate.hpp"
#include "config/settling.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/plugin/design.hpp"
#include "job/single/lambda_path.hpp"

namespace irls {
namespace {

/// The config's fit at this λ.
Value fit_at(double lambda, Value fit) {
  fit.member("lambda") = lambda;
  if (lambda > 0) return fit;
  Value exact = Value::Table{{"type", "exact"}};
  if (fit["sigma"].is_set()) exact.member("sigma") = fit["sigma"];
  return exact;
}

/// The search for a rank follows the data closely. Only sampled entries are sure to agree with
/// each other.
template <Scalar S>
double searching_lambda(const Problem<S>& problem) {
  if (problem.likelihood) return data_stiffness(problem) / problem.terms.front().scale;
  if (sampled_pattern(*problem.op)) return 0;
  return 0.01 * gain_of(*problem.op) / problem.terms.front().scale;
}

}  // namespace

template <Scalar S>
FitChoice choose_fit(const Problem<S>& problem, const Value& fit, const Registry& registry,
                     Inputs& inputs, const Observer& observer) {
  if (problem.terms.empty()) return {fit_at(1, fit)};
  if (has_settling_attempt(problem) && !fit["noise"].is_set()) {
    return {fit_at(searching_lambda(problem), fit),
            "to estimate the noise and lambda along with X, from what its rank leaves of the data",
            {{"noise", 0}, {"lambda", 0}}};
  }
  Value named = fit;
  if (!fit["noise"].is_set())
    named.member("noise") =
        Checker(registry, inputs)
            .plugin(problem.likelihood ? "k-fold" : "gcv", "fit.noise", Kind::noise);
  const auto rule = instantiate<NoiseRule<S>, S>(named["noise"], "fit.noise", registry, inputs);
  LambdaPath<S> path(problem, observer);
  path.has_sigma = fit["sigma"].is_set();
  NoiseEstimate found;
  try {
    found = guarded(rule->label, [&] { return rule->estimate(path); });
  } catch (const Breakdown& breakdown) {
    throw Error("{}", breakdown.what());
  }
  if (!(found.lambda >= 0 && found.noise >= 0 && std::isfinite(found.lambda + found.noise)))
    throw Error("{} gave lambda = {} and noise of {}", rule->label, found.lambda, found.noise);
  if (problem.likelihood) {
    if (found.lambda == 0)
      throw Error("{} gave lambda = 0, which a loss does not take", rule->label);
    for (PathScore& score : found.scores) {
      const auto* design = problem.op->template as<IsDesign>();
      if (design && score.x.size() > 0) score.x = design->coefficients(score.x);
    }
    return {fit_at(found.lambda, std::move(named)),
            fmt::format("lambda = {:.4g} {}", found.lambda, found.method),
            {{"lambda", found.lambda}},
            std::move(found.scores)};
  }
  return {fit_at(found.lambda, std::move(named)),
          found.lambda == 0 ? "an exact fit, " + found.method
                            : fmt::format("lambda = {:.4g} {}, with the noise estimated at {:.3g}",
                                          found.lambda, found.method, found.noise),
          {{"noise", found.noise}, {"lambda", found.lambda}}};
}

template FitChoice choose_fit(const Problem<double>&, const Value&, const Registry&, Inputs&,
                              const Observer&);
template FitChoice choose_fit(const Problem<Complex>&, const Value&, const Registry&, Inputs&,
                              const Observer&);

}  // namespace irls
