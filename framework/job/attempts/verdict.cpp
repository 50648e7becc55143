#include "job/attempts/verdict.hpp"

#include "config/checks.hpp"
#include "engine/term_model.hpp"

namespace irls {
namespace {

template <Scalar S>
AttemptResult<S> result_for_checks(const AttemptPlan<S>& plan, const State<S>& state) {
  AttemptResult<S> result{.x = state.x(), .gap = state.step.gap, .solves = plan.offer.solves};
  for (std::size_t i = 0; i < state.terms.size(); ++i) {
    result.magnitudes.push_back(&state.terms[i].magnitudes);
    result.views.push_back(view_of(plan.problem, i, state.terms[i]));
    result.active.push_back(active_count(plan.problem.terms[i], state.terms[i]));
  }
  return result;
}

std::vector<double> figures_of(std::size_t check, std::span<const std::vector<double>> earlier) {
  std::vector<double> figures;
  for (const std::vector<double>& all : earlier) {
    if (check < all.size() && !std::isnan(all[check])) figures.push_back(all[check]);
  }
  return figures;
}

/// A check that throws has not passed the result, which is still worth writing.
template <Scalar S>
std::optional<Objection> objection_of(const Check<S>& check, const CheckedProblem<S>& problem,
                                      const AttemptResult<S>& result) try {
  return guarded(check.label, [&] {
    return check.applies(problem) ? check.examine(problem, result) : std::nullopt;
  });
} catch (const Breakdown& breakdown) {
  return Objection{HUGE_VAL, 0, breakdown.what()};
}

/// The first fault gives the message.
void take_objection(const std::string& check, Objection objection, Verdict& verdict) {
  using enum Verdict::Standing;
  verdict.has_objection |= objection.severity != Objection::Severity::warning;
  if (objection.severity == Objection::Severity::fault) {
    if (verdict.standing >= faulty) return;
    verdict.standing = faulty;
    verdict.status = Status::stalled;
    verdict.message = objection.advice.empty()
                          ? fmt::format("the check '{}' found {:.2g}, against a limit of {:.2g}",
                                        check, objection.figure, objection.limit)
                          : std::move(objection.advice);
    return;
  }
  if (objection.severity == Objection::Severity::retry)
    verdict.standing = std::max(verdict.standing, tolerable);
  if (!objection.advice.empty()) verdict.warnings.push_back(std::move(objection.advice));
}

/// Before any check has spoken.
template <Scalar S>
Verdict verdict_on(const Ending& ending, const StepOffer<S>& offer, const std::string& shortfall) {
  using enum Verdict::Standing;
  switch (ending.reason) {
    case Ending::Reason::at_rest:
      if (shortfall.empty()) return {answer, Status::converged, ending.message};
      // A step that solves the model falls short only if its own iterations run out.
      return {faulty, offer.solves == Solves::model ? Status::max_iterations : Status::stalled,
              fmt::format("step '{}' {}", offer.step->name, shortfall)};
    case Ending::Reason::out_of_budget:
      return {faulty, Status::max_iterations, ending.message};
    case Ending::Reason::too_slow:
      return {faulty, Status::stalled, ending.message};
    case Ending::Reason::cancelled:
      return {faulty, Status::cancelled, ending.message};
    case Ending::Reason::failed:
      break;
  }
  return {failed, Status::failed, ending.message};
}

}  // namespace

template <Scalar S>
Verdict judge(const AttemptPlan<S>& plan, const State<S>& state, const Ending& ending,
              std::span<const std::vector<double>> earlier) {
  const Problem<S>& problem = plan.problem;
  Verdict verdict = verdict_on(ending, plan.offer, state.step.shortfall);
  verdict.residual = relative_misfit(problem, state.step);
  verdict.figures.assign(problem.checks.size(), NAN);
  const bool at_rest = ending.reason == Ending::Reason::at_rest;
  if (!at_rest && ending.reason != Ending::Reason::too_slow) return verdict;

  const CheckedProblem<S> asked = checked_problem(problem, plan.may_settle);
  AttemptResult<S> result = result_for_checks(plan, state);
  result.residual = verdict.residual;
  result.at_rest = at_rest;
  for (std::size_t n = 0; n < problem.checks.size(); ++n) {
    const Check<S>& check = *problem.checks[n].check;
    const std::vector<double> figures = figures_of(n, earlier);
    result.earlier = figures;
    std::optional<Objection> objection = objection_of(check, asked, result);
    if (!objection) continue;
    verdict.figures[n] = objection->figure;
    take_objection(problem.checks[n].name, std::move(*objection), verdict);
  }
  if (verdict.status != Status::converged) verdict.warnings.clear();
  return verdict;
}

template Verdict judge(const AttemptPlan<double>&, const State<double>&, const Ending&,
                       std::span<const std::vector<double>>);
template Verdict judge(const AttemptPlan<Complex>&, const State<Complex>&, const Ending&,
                       std::span<const std::vector<double>>);

}  // namespace irls
