#include "engine/far_start.hpp"

#include <fmt/ranges.h>
#include "engine/multi_start.hpp"
#include "irls/base/random.hpp"
#include "irls/kit/linearisation.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls {
namespace {

/// What the Jacobian says about the parameters at a point.
struct Sensitivity {
  /// A parameter that can be doubled without any effect.
  std::optional<Index> idle;
  bool has_full_rank = false;
  /// The names of those that others can stand in for.
  std::string entangled;
};

Sensitivity sensitivity_at(const NonlinearOperator& op, const RealVector& x) try {
  const RealMatrix factor = linearise(op, x).factor;
  for (Index j = 0; j < x.size(); ++j) {
    const double size =
        std::max(std::abs(x(j)), std::abs(op.start()(j)) < 1e-12 ? 1 : std::abs(op.start()(j)));
    if (!(factor.col(j).stableNorm() * size > 1e-13 * op.measurements().norm())) return {j};
  }
  std::vector<std::string> names;
  for (const Index j : Determination(factor).undetermined) names.push_back(op.parameter_name(j));
  if (names.empty()) return {.has_full_rank = true};
  return {.entangled = fmt::format("{}{}{}", fmt::join(names.begin(), names.end() - 1, ", "),
                                   names.size() > 1 ? " and " : "", names.back())};
} catch (const Breakdown&) {
  return {.has_full_rank = true};  // The step has dealt with that.
}

/// Solves from starts that differ from the operator's by powers of ten. True if one fitted better.
bool try_other_magnitudes(const Problem<double>& problem, State<double>& state, Summary& summary,
                          const Observer& observer) {
  constexpr int attempts = 40;
  const auto& op = *problem.op->as<NonlinearOperator>();
  Random random(problem.seed, 1ULL << 41);
  double least = misfit(problem, state.x());
  bool improved = false;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    RealVector start = op.start();
    for (double& value : start)
      value = (value == 0 ? 1 : value) * std::pow(10, 2.5 * random.normal());
    State<double> other = initial_state(problem);
    other.step.x = Iterate<double>(op.traits().within_bounds(start));
    Summary ending = solve(problem, other, observer);
    if (ending.status == Status::cancelled) {
      summary.status = Status::cancelled;
      summary.message = ending.message;
      break;
    }
    if (ending.status != Status::converged) continue;
    if (const double reached = misfit(problem, other.x()); reached < least * (1 - 1e-6)) {
      least = reached;
      improved = true;
      state = std::move(other);
      summary = std::move(ending);
    }
  }
  return improved;
}

}  // namespace

void review_far_start(const Problem<double>& problem, State<double>& state, Summary& summary,
                      const Observer& observer) {
  constexpr Index most_parameters = 30;
  const auto* op = problem.op->as<NonlinearOperator>();
  const Index count = problem.op->shape().rows;
  const bool has_own_terms =
      std::ranges::count(problem.terms, false, &Term<double>::on_residual) > 0;
  if (!op || summary.status != Status::converged || has_own_terms || problem.search.sparsity > 0 ||
      count > std::min(most_parameters, op->size()) ||
      sensitivity_at(*op, state.x().dense()).has_full_rank)
    return;
  const bool is_exact = summary.residual < 1e-8;
  if (problem.rescue && !is_exact && try_other_magnitudes(problem, state, summary, observer)) {
    summary.warnings.emplace_back(
        "`start` led to a point where the model does not depend on all its parameters, so the "
        "result is the best from starts of other magnitudes");
  }
  if (summary.status != Status::converged) return;
  const Sensitivity at = sensitivity_at(*op, state.x().dense());
  if (at.idle && is_exact) {
    summary.warnings.push_back(op->parameter_name(*at.idle) + " has no effect on the fit");
  } else if (at.idle || (!at.has_full_rank && !problem.rescue && !is_exact)) {
    summary.status = Status::stalled;
    summary.message = fmt::format(
        "the fit came to rest where the model does not depend on {}. Give a `start` nearer to the "
        "answer, or a model with fewer parameters",
        at.idle ? op->parameter_name(*at.idle) : at.entangled + " apart from each other");
  } else if (!at.has_full_rank) {
    summary.warnings.push_back(fmt::format(
        "the data does not tell {} apart, so other values fit as well as these", at.entangled));
  }
}

}  // namespace irls
