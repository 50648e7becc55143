#include "job/single/setting_warnings.hpp"

#include "base/place.hpp"
#include "config/checks.hpp"
#include "config/components.hpp"
#include "config/compose_operator.hpp"
#include "config/default_attempts.hpp"
#include "config/term_places.hpp"

namespace irls {
namespace {

/// The gain of the operator, if it alone weighs a robust fit against the terms. Otherwise 1.
template <Scalar S>
double gain_left_in(const Value& fit, const Problem<S>& problem) {
  const auto is_plain = [](const Term<S>& term) { return term.normalised && term.scale == 1; };
  const bool decides = problem.fit.type == Fit::Type::robust && !fit["balanced"].is_set() &&
                       problem.terms.size() > 1 && std::ranges::all_of(problem.terms, is_plain);
  return decides ? gain_of(*problem.op) : 1;
}

template <Scalar S>
class SettingWarnings {
 public:
  SettingWarnings(const Value& config, const Problem<S>& problem, const AttemptPlans<S>& plans)
      : config_(config), problem_(problem), plans_(plans) {}

  std::vector<std::string> find() && {
    const std::vector<TermPlace> places = term_places(config_);
    for (std::size_t i = 0; i < places.size(); ++i) {
      check_ignored_keys(problem_.terms[i], *places[i].table, places[i].key);
      if (!plans_.main().ignores("regulariser"))
        check_term(problem_.terms[i], *places[i].table, places[i].key);
    }
    check_components();
    check_attempts();
    check_checks();
    const Value& preprocess = config_["preprocess"];
    if (preprocess["implicit_rank"].integer() == 0) {
      const char* why = "`preprocess.implicit_rank` is 0";
      no_effect(preprocess["implicit_ridge"], preprocess["implicit_ridge"].number() == 10,
                "preprocess.implicit_ridge", why);
      no_effect(preprocess["learn_ridge"], !preprocess["learn_ridge"].flag(),
                "preprocess.learn_ridge", why);
    }
    check_fit(config_["fit"]);
    return std::move(messages_);
  }

 private:
  /// A config that was printed has every key, so a value that is the default counts as not set.
  void no_effect(const Value& value, bool is_default, const std::string& key,
                 std::string_view why) {
    const std::string opening = fmt::format("`{}` has no effect", key);
    const auto says_so = [&](const std::string& message) { return message.starts_with(opening); };
    if (!is_default && has_users_part(value) && std::ranges::none_of(messages_, says_so))
      messages_.push_back(fmt::format("{}, because {}", opening, why));
  }

  std::string ignoring_step() const {
    const StepOffer<S>& offer = plans_.main().offer;
    constexpr std::array reasons{"does not read it", "does not read it",
                                 "goes to the limit at once", "has an objective of its own"};
    return fmt::format("the step '{}' {}", offer.step->name,
                       reasons[static_cast<int>(offer.solves)]);
  }

  std::string start_reason() const {
    return plans_.main().is_relaxation() ? "the only stage is a convex problem of its own"
                                         : ignoring_step();
  }

  void check_ignored_keys(const Term<S>& term, const Value& table, const std::string& key) {
    const auto check = [&](const char* name, bool is_default) {
      if (!is_default && plans_.main().ignores(name))
        no_effect(table[name], false, join_key(key, name), ignoring_step());
    };
    const auto is = [&](const char* name, const std::string& type) {
      return table[name]["type"].text() == type;
    };
    check("regulariser", is("regulariser", "log-det"));
    check("weight", is("weight", term.regulariser->default_weight()));
    check("smoothing", is("smoothing", "fixed") || (is("smoothing", "decay") &&
                                                    table["smoothing"]["factor"].number() == 0.9 &&
                                                    !table["smoothing"]["start"].is_set()));
    check("scale", term.scale == 1);
    check("normalised", term.normalised);
    check("svd", table["svd"].text() != "full");
    check("power_steps", term.svd.power_steps == SvdOptions().power_steps);
    check("extra_rank", !term.svd.extra_rank);
  }

  void check_term(const Term<S>& term, const Value& table, const std::string& key) {
    const Regulariser& regulariser = *term.regulariser;
    const bool spectral = regulariser.structure() == Structure::singular_values;
    const char* why =
        spectral ? "every singular value is computed" : "the term has no singular values";
    if (!measures_partly(term, subject_shape(term, *problem_.op)))
      no_effect(table["power_steps"], term.svd.power_steps == SvdOptions().power_steps,
                key + ".power_steps", why);
    if (!spectral || !regulariser.flat_below_epsilon()) {
      no_effect(table["extra_rank"], false, key + ".extra_rank", why);
      no_effect(table["svd"], table["svd"].text() != "partial", key + ".svd", why);
    }
    if (problem_.terms.size() == 1 && problem_.sets.empty() &&
        problem_.fit.type != Fit::Type::penalty)
      no_effect(table["scale"], term.scale == 1, key + ".scale",
                "nothing is weighed against the term");
    const Value& rule = table["smoothing"];
    if (problem_.stop.stages == 1 && !problem_.start) {
      no_effect(rule, rule["type"].text() == (regulariser.has_kink() ? "rho" : "decay"),
                key + ".smoothing", "the only stage comes before the first ε");
    }
    for (const std::string& name : term.smoothing->ignored_keys(term.on_residual))
      no_effect(rule[name], false, fmt::format("{}.smoothing.{}", key, name),
                "the rule does not read it here");
    // The check `faded-term` speaks for a convex one.
    if (problem_.fit.lambda > 0 && term.normalised && !regulariser.has_kink() &&
        !regulariser.is_convex() && term.smoothing->falls_to_zero()) {
      messages_.push_back(fmt::format(
          "`fit.lambda` fades as ε falls to 0, because the term is normalised, so the fit ends as "
          "an exact one. Set `{0}.normalised = false`, or `{0}.smoothing.floor`",
          key));
    }
  }

  /// A slip in a constraint's name makes a new component, which could take up all of the data.
  void check_components() {
    for (const std::string& name : component_names(config_)) {
      const auto is_on_it = [&](const Value& term) {
        return term["component"].is_set() && term["component"].text() == name;
      };
      if (std::ranges::none_of(config_["term"].list(), is_on_it))
        messages_.push_back(
            fmt::format("no term is on the component '{}', so only its constraints hold it", name));
    }
  }

  void check_attempts() {
    const Value& stop = config_["stop"];
    const bool is_listed = config_["attempt"].is_set();
    if (plans_[plans_.first_from(0).value_or(0)].ignores_start())
      no_effect(config_["start"], false, "start", start_reason());
    if (is_listed || plans_.main().offer.solves == Solves::own) {
      const std::string why = is_listed ? "the config lists its attempts" : ignoring_step();
      no_effect(config_["shortcut"], false, "shortcut", why);
      no_effect(stop["restarts"], stop["restarts"].integer() == 0, "stop.restarts", why);
      no_effect(stop["rescue"], stop["rescue"].flag() == is_listed, "stop.rescue", why);
    } else if (!takes_restarts(problem_)) {
      no_effect(stop["restarts"], stop["restarts"].integer() == 0, "stop.restarts",
                "it is for a linear operator and an exact fit that is not convex");
    }
    if (const Value& other = config_["shortcut"]["stands_for"]; other.is_set() && !is_listed) {
      messages_.push_back(
          fmt::format("`shortcut` has no effect, because it stands for the method of '{}', and "
                      "this is another. Set `shortcut.stands_for = \"\"` to keep it",
                      other.text()));
    }
    Index number = 0;
    Index place = 0;
    for (const Value& table : config_["attempt"].list()) {
      check_attempt(number, table, fmt::format("attempt.{}", place));
      number += repeats_of(table);
      ++place;
    }
    const auto has_step = [](const Value& table) { return table["step"].is_set(); };
    if (is_listed && std::ranges::all_of(config_["attempt"].list(), has_step))
      no_effect(config_["step"], config_["step"]["type"].text() == "auto", "step",
                "every attempt names its own");
  }

  void check_attempt(Index number, const Value& table, const std::string& key) {
    const Attempt<S>& attempt = problem_.attempts[number];
    const auto idle = [&](const char* name, bool is_default, std::string_view why) {
      no_effect(table[name], is_default, join_key(key, name), why);
    };
    const bool is_random = attempt.start == AttemptOptions::Start::random;
    for (const char* name : {"spread", "decades"})
      idle(name, is_random || attempt.is_search(), "no start is random");
    idle("settle", attempt.settle == table["settle"].is_set() || !table["settle"].flag(),
         "the problem has more to it than one term with a stated rank");
    idle("surplus", attempt.settle, "the attempt does not settle");
    idle("spread", attempt.decades == 0, "`decades` takes its place");
    // Only an attempt that leaves its step open takes long to plan.
    if (attempt.steps.size() > 1) return;
    const AttemptPlan<S>& plan = plans_[number];
    if (!plan.is_possible()) {
      messages_.push_back(fmt::format("`{}` is left out, because it {}", key, plan.offer.refusal));
      return;
    }
    if (plan.offer.solves == Solves::own) idle("momentum", !attempt.momentum, ignoring_step());
    if (!plan.ignores_start()) return;
    idle("start", !is_random, start_reason());
    idle("best_of", attempt.best_of == 1, start_reason());
  }

  void check_checks() {
    if (!config_["check"].is_set()) return;
    const CheckedProblem<S> asked = checked_problem(problem_, has_settling_attempt(problem_));
    for (const auto& [name, check] : problem_.checks) {
      if (!guarded(check->label, [&, &own = check] { return own->applies(asked); }))
        messages_.push_back(fmt::format(
            "the check '{}' has no effect, because it does not apply to this problem", name));
    }
  }

  void check_fit(const Value& fit) {
    if (problem_.terms.empty() && problem_.sets.empty())
      no_effect(fit["lambda"], problem_.fit.lambda == 1, "fit.lambda",
                "there is no term to weigh against the fit");
    if ((problem_.fit.type != Fit::Type::robust && !has_settling_attempt(problem_)) ||
        is_convex(problem_)) {
      no_effect(config_["stop"]["noise"], problem_.stop.noise == 0, "stop.noise",
                problem_.fit.type == Fit::Type::robust
                    ? "the problem is convex"
                    : "the fit is not robust, and no attempt settles");
    }
    if (const double gain = gain_left_in(fit, problem_); gain > 10 || gain < 0.1) {
      messages_.push_back(
          fmt::format("the units of the operator multiply the robust fit by about {:.2g}, so the "
                      "result may {}. Set `fit.balanced = true`, or give `fit.scale`",
                      gain, gain > 1 ? "absorb the outliers" : "ignore the data"));
    }
    if (problem_.fit.type == Fit::Type::ball && fit["relative"].flag() &&
        fit["radius"].origin.starts_with("preset ")) {
      messages_.push_back(fmt::format(
          "the preset assumes noise of {:g}% of the data's norm, and may change the data by that "
          "much. Give the true share with `noise`{}",
          100 * fit["radius"].number(),
          fit["radius"].origin.find("correlation") == std::string::npos
              ? ""
              : ", or use the preset nearest-correlation for the least change"));
    }
  }

  const Value& config_;
  const Problem<S>& problem_;
  const AttemptPlans<S>& plans_;
  std::vector<std::string> messages_;
};

}  // namespace

template <Scalar S>
std::vector<std::string> find_setting_warnings(const Value& config, const Problem<S>& problem,
                                               const AttemptPlans<S>& plans) {
  return SettingWarnings<S>(config, problem, plans).find();
}

template std::vector<std::string> find_setting_warnings(const Value&, const Problem<double>&,
                                                        const AttemptPlans<double>&);
template std::vector<std::string> find_setting_warnings(const Value&, const Problem<Complex>&,
                                                        const AttemptPlans<Complex>&);

}  // namespace irls
