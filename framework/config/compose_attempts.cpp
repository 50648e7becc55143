#include "config/compose_attempts.hpp"

#include "config/checker.hpp"
#include "config/default_attempts.hpp"
#include "config/instantiate.hpp"
#include "config/settling.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "kit/ball_search.hpp"
#include "kit/loss_step.hpp"
#include "kit/weighted_step.hpp"

namespace irls {
namespace {

/// Null for a term whose regulariser has no default that is of use.
template <Scalar S>
std::vector<std::shared_ptr<const Weight<S>>> default_weights(const Problem<S>& problem,
                                                              const Registry& registry,
                                                              Inputs& inputs) {
  std::vector<std::shared_ptr<const Weight<S>>> weights(problem.terms.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const Regulariser& regulariser = *problem.terms[i].regulariser;
    try {
      const Value table =
          Checker(registry, inputs).plugin(regulariser.default_weight(), "weight", Kind::weight);
      auto usual = instantiate<Weight<S>, S>(table, "weight", registry, inputs);
      if (usual->accepts(regulariser)) weights[i] = std::move(usual);
    } catch (const Error&) {
      continue;  // A plugin that the user did not ask for is missing.
    }
  }
  return weights;
}

template <Scalar S>
void require_sound(const Attempt<S>& attempt, const Problem<S>& problem, const Value& table,
                   const std::string& key) {
  const bool goes_on = attempt.start == AttemptOptions::Start::last;
  if (goes_on && attempt.is_search())
    reject_at(table, key, "cannot both go on from the last X and search; change `start`");
  if (attempt.sparsity > 0 && !problem.op->template as<NonlinearOperator>())
    reject_at(table["sparsity"], key + ".sparsity", "needs a nonlinear operator");
  if (attempt.sparsity > problem.op->shape().rows) {
    reject_at(table["sparsity"], key + ".sparsity",
              fmt::format("is more than the {} parameters", problem.op->shape().rows));
  }
  if (!problem.attempts.empty() && problem.attempts.front().sparsity != attempt.sparsity)
    reject_at(table, key,
              "must have the `sparsity` of the first attempt, as that is part of the problem");
}

}  // namespace

template <Scalar S>
std::vector<NamedStep<S>> compose_steps(const Value& table, const std::string& key,
                                        const Problem<S>& problem, const Registry& registry,
                                        Inputs& inputs) {
  std::vector<NamedStep<S>> steps;
  std::shared_ptr<const Operator<double>> working;
  const auto add = [&](const Value& own) {
    auto solver = instantiate<Step<S>, S>(own, key, registry, inputs, problem.axes);
    if (problem.op->template as<HasWeightedForm<S>>()) solver = with_plain_measurements(solver);
    if (problem.fit.type == Fit::Type::ball) solver = with_ball_search(solver);
    if constexpr (!is_complex<S>) {
      if (problem.likelihood && !working)
        working = first_working_operator(*problem.op, *problem.likelihood);
      if (problem.likelihood) solver = with_loss(solver, working);
    }
    steps.push_back({own["type"].text(), std::move(solver)});
  };
  if (table["type"].text() != "auto") {
    add(table);
    return steps;
  }
  for (const Plugin* plugin : registry.of_kind(Kind::step)) {
    const bool has_defaults = std::ranges::all_of(
        plugin->parameters, [](const Parameter& p) { return p.optional || p.fallback.is_set(); });
    if (has_defaults && serves<S>(*plugin))
      add(Checker(registry, inputs).plugin(plugin->name, key, Kind::step));
  }
  return steps;
}

template <Scalar S>
Value with_attempts(Value config, const Problem<S>& problem, const Registry& registry,
                    Inputs& inputs) {
  if (config["search"].is_set() && !problem.op->template as<NonlinearOperator>())
    reject_at(config["search"], "search", "needs a nonlinear operator");
  Value checks = config["check"].is_set() ? config["check"]
                                          : default_checks(config, problem, registry, inputs);
  Value attempts = config["attempt"];
  if (!attempts.is_set()) {
    const Value& table = config["shortcut"];
    std::vector<NamedStep<S>> shortcut;
    if (table.is_set() && table["patience"].integer() > 0 &&
        serves<S>(registry.find(Kind::step, table["step"]["type"].text())))
      shortcut = compose_steps<S>(table["step"], "shortcut.step", problem, registry, inputs);
    attempts = default_attempts(config, problem, shortcut.empty() ? nullptr : shortcut.data());
  }
  for (const char* key : {"shortcut", "search", "attempt", "check"}) config.erase(key);
  for (const char* key : {"restarts", "rescue"}) config.member("stop").erase(key);
  config.member("attempt") = std::move(attempts);
  config.member("check") = std::move(checks);
  return config;
}

template <Scalar S>
void compose_attempts(const Value& config, Problem<S>& problem, const Registry& registry,
                      Inputs& inputs) {
  std::vector<NamedStep<S>> any_step;
  if (config["step"]["type"].text() == "auto") any_step = problem.steps;
  std::vector<std::shared_ptr<const Weight<S>>> usual_weights;
  Index number = 0;
  for (const Value& table : config["attempt"].list()) {
    const std::string key = fmt::format("attempt.{}", number++);
    Attempt<S> attempt{attempt_options(table)};
    attempt.settle &= can_settle(problem) && !attempt.is_search();
    require_sound(attempt, problem, table, key);
    if (const Value& step = table["step"]; step.is_set()) {
      const bool is_any = step["type"].text() == "auto";
      attempt.steps = is_any && !any_step.empty()
                          ? any_step
                          : compose_steps<S>(step, key + ".step", problem, registry, inputs);
      if (is_any) any_step = attempt.steps;
    }
    if (table["weights"].is_set() && table["weights"].text() == "default") {
      if (usual_weights.empty()) usual_weights = default_weights(problem, registry, inputs);
      attempt.weights = usual_weights;
    }
    problem.attempts.insert(problem.attempts.end(), repeats_of(table), attempt);
  }
  for (const Value& table : config["check"].list()) {
    const std::string key = fmt::format("check.{}", problem.checks.size());
    problem.checks.push_back(
        {table["type"].text(),
         instantiate<Check<S>, S>(table, key, registry, inputs, problem.axes)});
  }
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                                      \
  template std::vector<NamedStep<S>> compose_steps(const Value&, const std::string&,             \
                                                   const Problem<S>&, const Registry&, Inputs&); \
  template Value with_attempts(Value, const Problem<S>&, const Registry&, Inputs&);              \
  template void compose_attempts(const Value&, Problem<S>&, const Registry&, Inputs&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
