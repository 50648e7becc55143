#include "config/default_attempts.hpp"

#include "config/checker.hpp"
#include "config/checks.hpp"
#include "config/instantiate.hpp"
#include "config/settling.hpp"

namespace irls {
namespace {

using Keys = Value::Table;

Value attempt_from(const char* start, const Keys& more = {}) {
  Value table = Keys{{"start", start}};
  for (const auto& [key, value] : more) table.member(key) = value;
  return table;
}

/// An attempt that takes the cheapest step, with each regulariser's default weight.
Value rescue_from(const char* start, const Keys& more) {
  Keys keys{{"step", Keys{{"type", "auto"}}}, {"weights", "default"}};
  keys.insert(keys.end(), more.begin(), more.end());
  return attempt_from(start, keys);
}

struct Rescues {
  /// The keys by which the first attempt is slow.
  Keys slowness;
  Value::List going_on;
  Value::List afresh;
};

template <Scalar S>
Rescues rescues_of(const Problem<S>& problem) {
  if (!problem.op->template as<LinearOperator<S>>()) {
    // A model is flat in a parameter whose start is wrong by powers of ten.
    if (!std::ranges::all_of(problem.terms, &Term<S>::on_residual)) return {};
    return {.afresh = {attempt_from("initial", {{"best_of", 41}, {"decades", 2.5}})}};
  }
  const auto is_smooth = [](const Term<S>& term) { return !term.regulariser->has_kink(); };
  if (problem.terms.empty() || !std::ranges::all_of(problem.terms, is_smooth)) return {};
  const bool has_momentum = can_form_iterate(problem);
  if (is_convex(problem)) {
    // There is one minimum, so nothing is gained by starting again.
    if (!has_momentum) return {};
    return {{{"iterations", 250}, {"lag", 1e-3}},
            {rescue_from("last", {{"pace", 0.5}, {"momentum", true}}),
             rescue_from("last", {{"pace", 0.9}, {"momentum", true}})}};
  }
  // The more slowly ε falls, the more often it leads past the local minima.
  Rescues rescues{.afresh = {rescue_from("initial", {{"pace", 0.85}}),
                             rescue_from("initial", {{"pace", 0.95}}),
                             rescue_from("initial", {{"pace", 0.98}})}};
  if (!has_momentum) return rescues;
  rescues.slowness = {{"iterations", 250}};
  rescues.going_on = {rescue_from("last", {{"momentum", true}, {"iterations", 250}})};
  return rescues;
}

Value search_attempt(const Value& search) {
  Value table =
      attempt_from("initial", {{"best_of", search["starts"]}, {"spread", search["spread"]}});
  for (const char* key : {"sparsity", "rounds"}) {
    if (search[key].is_set() && search["sparsity"].is_set()) table.member(key) = search[key];
  }
  table.origin = search.origin;
  return table;
}

template <Scalar S>
bool has_own_objective(const Problem<S>& problem) {
  if (problem.steps.size() != 1) return problem.fit.type == Fit::Type::learned;
  const Step<S>& step = *problem.steps.front().solver;
  return guarded(step.label, [&] { return step.solves(problem.fit.type, Limit::none); }) ==
         Solves::own;
}

/// Where the data alone fix a matrix of low rank, it meets any constraints that are true of it, and
/// far quicker steps find it.
template <Scalar S>
bool is_worth_relaxing(const Problem<S>& problem) {
  if (problem.constraints.empty() || problem.terms.empty() || is_convex(problem) ||
      problem.stop.stages || !problem.op->template as<LinearOperator<S>>())
    return false;
  const Term<S>& first = problem.terms.front();
  return first.regulariser->structure() == Structure::singular_values && !first.transform &&
         !first.on_residual && !first.regulariser->has_kink();
}

/// Under a penalty, a step that only descends has nothing to lead it past local minima.
template <Scalar S>
bool is_of_use(const NamedStep<S>& shortcut, Problem<S> problem, bool relaxed) {
  if (relaxed) problem.constraints.clear();
  const StepOffer<S> offer = offer_of(shortcut, problem);
  return offer.refusal.empty() && (offer.solves != Solves::descent || problem.fit.lambda == 0);
}

/// Ends each attempt by settling, once its search for an exact fit has idled for a while.
template <Scalar S>
void let_settle(const Problem<S>& problem, Value::List& attempts) {
  const Term<S>& term = problem.terms.front();
  const Index rank = term.smoothing->order().value_or(0);
  // With fewer measurements for each degree of freedom, a search crosses long plateaus.
  const auto is_well_sampled = [&](Index at) {
    return NoiseAtRank(problem).oversampling(at) > 2.5;
  };
  for (Value& table : attempts) {
    table.member("settle") = true;
    // No X meets the data of a loss, so the search has only to find the directions.
    if (problem.likelihood) table.member("iterations") = 12;
    if (table["pace"].is_set() || table["momentum"].is_set()) {
      table.member("patience") = 100;
    } else if (!table["step"].is_set() || !table["patience"].is_set()) {
      table.member("patience") = is_well_sampled(rank) ? 8 : 60;
    }
  }
  // A transform ties the directions to each other, so that one in a wrong place cannot leave it.
  Index surplus = std::max<Index>(5, rank);
  while (surplus > 0 && !is_well_sampled(rank + surplus)) --surplus;
  if (!term.transform || surplus == 0) return;
  Value wider = attempts.front();
  wider.member("surplus") = surplus;
  wider.member("patience") = 20;
  attempts.insert(attempts.begin(), std::move(wider));
}

}  // namespace

template <Scalar S>
bool has_settling(const Value& config, const Problem<S>& problem) {
  if (!can_settle(problem) || has_own_objective(problem) || problem.stop.stages) return false;
  if (!config["attempt"].is_set()) return config["stop"]["rescue"].flag() || problem.stop.noise > 0;
  return std::ranges::any_of(config["attempt"].list(),
                             [](const Value& table) { return attempt_options(table).settle; });
}

template <Scalar S>
Value::List default_attempts(const Value& config, const Problem<S>& problem,
                             const NamedStep<S>* shortcut) {
  const Value& search = config["search"];
  Value main = search.is_set() ? search_attempt(search) : attempt_from("initial");
  if (search["sparsity"].is_set() || has_own_objective(problem)) return {main};

  const Rescues rescues = config["stop"]["rescue"].flag() ? rescues_of(problem) : Rescues();
  const Index restarts =
      takes_restarts(problem) ? std::min<Index>(config["stop"]["restarts"].integer(), 1000) : 0;
  if (restarts > 0 && rescues.going_on.empty()) main.member("patience") = 20;
  for (const auto& [key, value] : rescues.slowness) main.member(key) = value;

  Value::List route{main};
  const bool relaxes = is_worth_relaxing(problem);
  if (shortcut && is_of_use(*shortcut, problem, relaxes)) {
    route.front().member("start") = "last";
    route.insert(route.begin(),
                 attempt_from("initial", {{"step", config["shortcut"]["step"]},
                                          {"patience", config["shortcut"]["patience"]}}));
  }
  Value::List all = route;
  if (relaxes) {
    // An attempt with no step would have to take the one that is chosen under the constraints.
    all.back().member("step") = config["step"];
    for (Value& table : all) table.member("relaxed") = true;
    all.back().member("iterations") = problem.terms.front().smoothing->falls_to_zero() ? 400 : 100;
    all.emplace_back(main).member("start") = "last";
    route = {main};
  }
  all.insert(all.end(), rescues.going_on.begin(), rescues.going_on.end());
  // Each route has bad minima that draw it in from most starts, so the routes take turns.
  for (Index n = 0; n < restarts && route.size() > 1; ++n) {
    if (n % 2 == 0) all.push_back(route.front());
    all.push_back(n % 2 == 0 ? route.back() : main);
  }
  if (restarts > 0 && route.size() == 1) all.emplace_back(main).member("repeat") = restarts;
  all.insert(all.end(), rescues.afresh.begin(), rescues.afresh.end());
  if (has_settling(config, problem)) let_settle(problem, all);
  return all;
}

template <Scalar S>
Value::List default_checks(const Value& config, const Problem<S>& problem, const Registry& registry,
                           Inputs& inputs) {
  const auto searches_support = [](const Value& attempt) { return attempt["sparsity"].is_set(); };
  if (config["search"]["sparsity"].is_set() ||
      std::ranges::any_of(config["attempt"].list(), searches_support))
    return {};
  const bool lists_attempts = config["attempt"].is_set();
  const bool settles = has_settling(config, problem);
  std::vector<Value> wanted{"exact-fit"};
  if (problem.likelihood) {
    wanted = {"separation", "duality-gap", "identifiable", "faded-term"};
  } else if (!has_own_objective(problem)) {
    const bool stands_alone = !lists_attempts && !config["stop"]["rescue"].flag();
    wanted.insert(wanted.end(),
                  {Keys{{"type", "duality-gap"}, {"trust_simple", stands_alone}}, "nonzero",
                   "outlier-lines", "regrowth", "lone-direction", "free-numbers", "identifiable",
                   "sparsity", "faded-term", "near-order", "overgrowth"});
    if (lists_attempts || settles || config["stop"]["restarts"].integer() > 0)
      wanted.insert(wanted.end(), {"rank-misfit", "white-misfit"});
  }

  const CheckedProblem<S> asked = checked_problem(problem, settles);
  const std::vector<const Plugin*> loaded = registry.of_kind(Kind::check);
  Value::List tables;
  for (const Value& check : wanted) {
    const auto plugin = std::ranges::find(loaded, long_form(check, "check")["type"].text(),
                                          [](const Plugin* one) { return one->name; });
    if (plugin == loaded.end() || !serves<S>(**plugin)) continue;
    Value table = Checker(registry, inputs).plugin(check, "check", Kind::check);
    if (instantiate<Check<S>, S>(table, "check", registry, inputs)->applies(asked))
      tables.push_back(std::move(table));
  }
  return tables;
}

AttemptOptions attempt_options(const Value& table) {
  AttemptOptions options;
  if (table["start"].text() == "last") options.start = AttemptOptions::Start::last;
  if (table["start"].text() == "random") options.start = AttemptOptions::Start::random;
  options.momentum = table["momentum"].is_set() && table["momentum"].flag();
  options.relaxed = table["relaxed"].is_set() && table["relaxed"].flag();
  options.settle = table["settle"].is_set() && table["settle"].flag();
  for (const auto& [key, member] : {std::pair{"pace", &options.pace},
                                    {"lag", &options.lag},
                                    {"spread", &options.spread},
                                    {"decades", &options.decades}}) {
    if (table[key].is_set()) *member = table[key].number();
  }
  for (const auto& [key, member] : {std::pair{"patience", &options.patience},
                                    {"iterations", &options.iterations},
                                    {"best_of", &options.best_of},
                                    {"surplus", &options.surplus},
                                    {"sparsity", &options.sparsity},
                                    {"rounds", &options.rounds}}) {
    if (table[key].is_set()) *member = table[key].integer();
  }
  options.rounds =
      options.rounds > 0 ? std::max(options.rounds, options.sparsity) : 3 * options.sparsity;
  return options;
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                                    \
  template bool has_settling(const Value&, const Problem<S>&);                                 \
  template Value::List default_attempts(const Value&, const Problem<S>&, const NamedStep<S>*); \
  template Value::List default_checks(const Value&, const Problem<S>&, const Registry&, Inputs&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
