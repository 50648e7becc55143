// solve(), for programs that fill in a Problem by hand or steer it by its earlier members.
#include "compat/checkpoints.hpp"
#include "config/compose_attempts.hpp"
#include "config/default_attempts.hpp"
#include "job/attempts/attempts.hpp"

namespace irls {
namespace compat {
namespace {

template <Scalar S>
ShortForms short_forms_of(const Problem<S>& problem) {
  return {problem.shortcut ? problem.shortcut->step.solver.get() : nullptr,
          problem.shortcut ? problem.shortcut->patience : 0, problem.stop.restarts,
          problem.rescue.get(), problem.search};
}

/// Those members as the keys of a config.
template <Scalar S>
Value keys_of(const Problem<S>& problem) {
  Value config = Value::Table{{"stop", Value::Table{{"restarts", problem.stop.restarts},
                                                    {"rescue", problem.rescue != nullptr}}}};
  if (problem.shortcut) {
    config.member("shortcut") = Value::Table{{"step", Value::Table{{"type", "shortcut"}}},
                                             {"patience", problem.shortcut->patience}};
  }
  if (const SearchOptions& search = problem.search; search.starts > 1 || search.sparsity > 0) {
    Value& table = config.member("search") =
        Value::Table{{"starts", search.starts}, {"spread", search.spread}};
    if (search.sparsity > 0) table.member("sparsity") = search.sparsity;
    if (search.rounds > 0) table.member("rounds") = search.rounds;
  }
  return config;
}

template <Scalar S>
std::vector<Attempt<S>> attempts_of(const Problem<S>& problem) {
  std::vector<Attempt<S>> attempts;
  const NamedStep<S>* shortcut = problem.shortcut ? &problem.shortcut->step : nullptr;
  for (const Value& table : default_attempts(keys_of(problem), problem, shortcut)) {
    Attempt<S> attempt{attempt_options(table)};
    if (table["weights"].is_set()) {
      attempt.steps = problem.rescue->steps;
      for (const Term<S>& term : problem.rescue->terms) attempt.weights.push_back(term.weight);
    } else if (shortcut && table["step"].is_set()) {
      attempt.steps = {*shortcut};
    }
    attempts.insert(attempts.end(), repeats_of(table), attempt);
  }
  return attempts;
}

/// The checks were once part of the engine, so a problem that no config made gets the shipped ones.
template <Scalar S>
void add_default_checks(Problem<S>& problem) {
  static const Registry shipped = Registry::standard();
  Inputs none;
  std::vector<NamedCheck<S>> own = std::exchange(problem.checks, {});
  const Value config =
      Value::Table{{"step", Value::Table{{"type", "auto"}}},
                   {"check", default_checks(keys_of(problem), problem, shipped, none)}};
  compose_attempts(config, problem, shipped, none);
  for (NamedCheck<S>& check : own) {
    if (std::ranges::count(problem.checks, check.name, &NamedCheck<S>::name) == 0)
      problem.checks.push_back(std::move(check));
  }
}

template <Scalar S>
Course<S> course_of(const State<S>& state, const Summary& summary) {
  const auto count = [&](const char* name) {
    return summary.diagnostics.contains(name) ? static_cast<Index>(summary.diagnostics.at(name))
                                              : 0;
  };
  return {.leg_start = state.attempt_start,
          .past_shortcut = state.log.current > 0,
          .misfits = std::vector<double>(count("restarts"), NAN),
          .rescues = count("rescues")};
}

}  // namespace

template <Scalar S>
void describe_attempts(Problem<S>& problem, const Value& resolved) {
  const Attempt<S>& first = problem.attempts.front();
  const bool is_listed = resolved["attempt"].is_set();
  if (!is_listed) problem.stop.restarts = resolved["stop"]["restarts"].integer();
  problem.search = {first.best_of, first.spread, first.sparsity, first.rounds};
  if (!is_listed && resolved["stop"]["rescue"].flag()) {
    Problem<S> rescue = problem;
    for (const Attempt<S>& attempt : problem.attempts) {
      if (!attempt.weights.empty()) rescue.steps = attempt.steps;
      for (std::size_t i = 0; i < attempt.weights.size(); ++i) {
        if (attempt.weights[i]) rescue.terms[i].weight = attempt.weights[i];
      }
    }
    problem.rescue = std::make_shared<const Problem<S>>(std::move(rescue));
  }
  if (!is_listed && !first.steps.empty()) problem.shortcut = {first.steps.front(), first.patience};
  problem.as_composed = short_forms_of(problem);
}

template void describe_attempts(Problem<double>&, const Value&);
template void describe_attempts(Problem<Complex>&, const Value&);

}  // namespace compat

template <Scalar S>
bool takes_shortcut(const Problem<S>& problem) {
  return problem.shortcut && offer_of(problem.shortcut->step, problem).refusal.empty();
}

template <Scalar S>
Summary solve(const Problem<S>& problem, State<S>& state, const Observer& observer,
              std::vector<Progress> history) {
  Problem<S> own = problem;
  const bool is_changed =
      problem.as_composed && *problem.as_composed != compat::short_forms_of(problem);
  if (is_changed || problem.attempts.empty()) own.attempts = compat::attempts_of(problem);
  if (is_changed || (!problem.as_composed && problem.checks.empty()))
    compat::add_default_checks(own);
  // A search starts each of its runs from the problem's start, and not from the state.
  if (own.attempts.front().is_search() && state.iteration == 0 && state.x().is_whole() &&
      state.x().shape() == own.op->shape() && state.x().dense() != initial_state(own).x().dense())
    own.start = std::make_shared<const Matrix<S>>(state.x().dense());
  const Course<S>& course = state.course;
  if (state.log.current == 0 && state.log.figures.empty() &&
      (course.past_shortcut || course.rescues > 0 || !course.misfits.empty()))
    compat::follow_course(own, state);
  Summary summary = make_attempts(own, state, {observer}, std::move(history));
  state.course = compat::course_of(state, summary);
  return summary;
}

template bool takes_shortcut(const Problem<double>&);
template bool takes_shortcut(const Problem<Complex>&);
template Summary solve(const Problem<double>&, State<double>&, const Observer&,
                       std::vector<Progress>);
template Summary solve(const Problem<Complex>&, State<Complex>&, const Observer&,
                       std::vector<Progress>);

}  // namespace irls
