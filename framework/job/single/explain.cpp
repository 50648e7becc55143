#include "job/single/explain.hpp"

#include <fmt/ranges.h>

#include "config/checks.hpp"
#include "config/components.hpp"
#include "config/compose_term.hpp"
#include "config/default_attempts.hpp"
#include "config/term_places.hpp"
#include "engine/term_model.hpp"
#include "job/attempts/plans.hpp"
#include "job/preprocess/standardisation.hpp"

namespace irls {
namespace {

using TextLines = std::vector<std::string>;

std::string section(std::string_view title, const TextLines& lines) {
  return fmt::format("{}\n  {}\n", title, fmt::join(lines, "\n  "));
}

/// The keys of a plugin's table, after its name.
std::string with_keys(const Value& table, const std::string& name) {
  TextLines keys;
  for (const auto& [key, value] : table.table()) {
    if (key != "type" && key != "step" && key != "component")
      keys.push_back(fmt::format("{} = {}", key, inline_toml(value)));
  }
  return keys.empty() ? name : fmt::format("{} ({})", name, fmt::join(keys, ", "));
}

std::string plugin_text(const Value& table) { return with_keys(table, table["type"].text()); }

std::string subject_of(const Value& table) {
  const auto* component = table["component"].get<std::string>();
  return component ? *component : "X";
}

/// `set` counts from 1 for the further sets of measurements.
std::string residual_text(const Value& table, Index set) {
  const std::string mark = set > 0 ? std::to_string(set) : "";
  const std::string plain = fmt::format("A{0}(X) − y{0}", mark);
  return table["fit"]["sigma"].is_set() ? fmt::format("({}) / sigma{}", plain, mark) : plain;
}

template <Scalar S>
class Explainer {
 public:
  Explainer(const Value& config, const Problem<S>& problem)
      : config_(config), problem_(problem), plans_(problem), places_(term_places(config)) {}

  std::string text() const {
    return section("Objective", objective_lines()) + "\n" + section("Convexity", {convexity()}) +
           "\n" + section("Attempts", attempt_lines()) + "\n" + section("Checks", check_lines()) +
           "\n" + section("Steps", step_lines());
  }

 private:
  bool has_own() const { return plans_.main().offer.solves == Solves::own; }

  TextLines objective_lines() const {
    const Shape shape = stated_operator(*problem_.op).shape();
    TextLines lines{
        fmt::format("X is a {} {} x {} matrix, and A is the operator '{}' with {} measurements y.",
                    is_complex<S> ? "complex" : "real", shape.rows, shape.cols,
                    config_["operator"]["type"].text(), problem_.op->size())};
    if (const auto names = component_names(config_); !names.empty())
      lines.push_back(fmt::format("It is a sum of components: X = {}.", fmt::join(names, " + ")));
    if (!Standardisation::is_identity(config_["preprocess"]))
      lines.emplace_back("X and y are in the units that `preprocess` gives them.");
    if (has_own()) {
      lines.push_back(fmt::format(
          "The step '{}' has an objective of its own, for which there is no formula here.",
          plans_.main().offer.step->name));
      lines.emplace_back(
          "The summary's `objective` is only the term's penalty on what that step shows it.");
      return lines;
    }
    TextLines summands;
    TextLines conditions;
    for (std::size_t i = 0; i < problem_.terms.size(); ++i)
      summands.push_back(fmt::format("{} Σ f{}(t)", coefficient_of(i), i));
    if (problem_.likelihood) {
      if (!summands.empty())
        summands = {
            fmt::format("{:.10g} · ({})", problem_.fit.lambda, fmt::join(summands, "  +  "))};
      summands.push_back(fmt::format("the negative log-likelihood of y at A(X), under {}",
                                     plugin_text(config_["fit"])));
    } else {
      add_fit(problem_.fit, residual_text(config_, 0), summands, conditions);
    }
    for (Index n = 0; n < std::ssize(config_["measurements"].list()); ++n) {
      add_fit(problem_.sets[n].fit, residual_text(config_["measurements"].list()[n], n + 1),
              summands, conditions);
    }
    for (const Value& constraint : config_["constraint"].list())
      conditions.push_back(subject_of(constraint) + " is in " + plugin_text(constraint));
    if (const Index most = problem_.attempts.front().sparsity; most > 0)
      conditions.push_back(fmt::format("X has at most {} nonzero entries", most));
    lines.push_back(fmt::format("minimise    {}", fmt::join(summands, "  +  ")));
    for (const std::string& condition : conditions) lines.push_back("subject to  " + condition);
    for (std::size_t i = 0; i < problem_.terms.size(); ++i) describe_term(i, lines);
    if (has_settling_attempt(problem_)) {
      lines.push_back(
          fmt::format("If no X of rank {} meets the data, X is held to that rank, and the fit "
                      "becomes a penalty whose lambda follows from the noise.",
                      problem_.terms.front().smoothing->order().value_or(0)));
    }
    if (balances_itself(problem_))
      lines.emplace_back(
          "A term is normalised, so the balance changes with ε. The summary has the last one, as "
          "`effective_scales`.");
    return lines;
  }

  /// Such as " ε0^-1" for power 1, if term i is normalised: what turns it into Σ t^p.
  std::string plain_factor(std::size_t i, double power) const {
    const Term<S>& term = problem_.terms[i];
    if (!term.normalised || term.regulariser->has_kink()) return {};
    const double p = exponent_of(*term.regulariser);
    std::string text = p == 0 || p == 1 ? "" : fmt::format(" · {:g}", std::pow(p, power));
    if (p != 2) text += fmt::format(" · ε{}^{:g}", i, power * (p - 2));
    return text;
  }

  std::string coefficient_of(std::size_t i) const {
    return fmt::format("{:.10g}{} ·", problem_.terms[i].scale,
                       i == 0 ? "" : plain_factor(0, 1) + plain_factor(i, -1));
  }

  void add_fit(const Fit& fit, const std::string& residual, TextLines& summands,
               TextLines& conditions) const {
    if (fit.lambda > 0) {
      summands.push_back(fmt::format("‖{}‖² / (2 · {:.10g}){}", residual, fit.lambda,
                                     problem_.terms.empty() ? "" : plain_factor(0, 1)));
    } else if (problem_.terms.empty()) {
      summands.push_back(fmt::format("‖{}‖²", residual));
    } else if (fit.type == Fit::Type::ball) {
      conditions.push_back(fmt::format("‖{}‖ ≤ {:.10g}", residual, fit.radius));
    } else if (fit.type != Fit::Type::robust) {
      conditions.push_back(residual + " = 0");
    }
  }

  void describe_term(std::size_t i, TextLines& lines) const {
    constexpr std::array magnitudes{"singular values", "row norms", "column norms",
                                    "absolute entries"};
    const Term<S>& term = problem_.terms[i];
    const Regulariser& f = *term.regulariser;
    const auto& [key, table, set] = places_[i];
    std::string subject = subject_of(*table);
    for (const Value& stage : transforms_of(*table))
      subject += (subject == subject_of(*table) ? " under " : " and then ") + plugin_text(stage);
    if ((*table)["offset"].is_set()) subject += ", less " + inline_toml((*table)["offset"]);
    if ((*table)["weights"].is_set()) subject += ", times " + inline_toml((*table)["weights"]);
    if (term.on_residual && !(*table)["offset"].is_set())
      subject = residual_text(set > 0 ? config_["measurements"].list()[set - 1] : config_, set);
    lines.push_back(fmt::format("f{} is `{}`, on the {} t of {}", i, key,
                                magnitudes[static_cast<int>(f.structure())], subject));
    if (f.tilt() != 0) {
      lines.push_back(
          fmt::format("  each multiplied by {:g} if the entry is negative, and otherwise by {:g}",
                      1 + f.tilt(), 1 - f.tilt()));
    }
    if (f.has_kink() && plans_.main().is_relaxation()) {
      lines.push_back(fmt::format(
          "  f{}(t) = t, because `stop.stages` is 1, and ε is infinite in the first stage", i));
      return;
    }
    lines.push_back(fmt::format("  f{}(t) = {}", i, guarded(f.label, [&] { return f.formula(); })));
    lines.push_back(fmt::format("  ε = ε{} follows the rule {}{}", i,
                                plugin_text((*table)["smoothing"]),
                                term.smoothing->falls_to_zero() ? ", and falls to 0" : ""));
    if (f.has_kink())
      lines.emplace_back(
          "  Each stage minimises the tangent of this penalty, whose value the summary gives.");
    if (term.svd.extra_rank && f.flat_below_epsilon() &&
        f.structure() == Structure::singular_values) {
      lines.push_back(fmt::format("  All but the largest {} count as below ε.",
                                  term.smoothing->order().value_or(0) + *term.svd.extra_rank));
    }
  }

  std::string convexity() const {
    if (has_own()) return "Nothing is known of the step's own objective.";
    if (!problem_.op->template as<LinearOperator<S>>())
      return "It may not be convex, because the operator is not linear.";
    if (problem_.terms.empty() || has_duality_gap(problem_) || plans_.main().is_relaxation())
      return "It is convex, so every stationary point is a minimum.";
    if (is_convex(problem_))
      return "It is convex at each ε, but changes with ε, so no duality gap is given.";
    for (std::size_t i = 0; i < problem_.terms.size(); ++i) {
      if (!problem_.terms[i].regulariser->is_convex())
        return fmt::format(
            "It is not convex, because f{} is not. The result may be a local minimum.", i);
    }
    return "It is not convex, because `extra_rank` cuts a term short.";
  }

  TextLines attempt_lines() const {
    TextLines lines;
    Index number = 0;
    for (const Value& table : config_["attempt"].list()) {
      const AttemptPlan<S>& plan = plans_[number];
      lines.push_back(fmt::format("{}. {}", lines.size() + 1,
                                  plan.is_possible()
                                      ? with_keys(table, plan.offer.step->name)
                                      : "It is left out, as it " + plan.offer.refusal));
      number += repeats_of(table);
      if (plan.is_possible() && &plan != &plans_.main() && plans_.main().is_repeated_by(plan) &&
          table["start"].text() == "last")
        lines.back() += ", left out as it would repeat that step";
    }
    if (problem_.start)
      lines.push_back("The initial start is " + inline_toml(config_["start"]) + ".");
    return lines;
  }

  TextLines check_lines() const {
    const CheckedProblem<S> asked = checked_problem(problem_, has_settling_attempt(problem_));
    TextLines lines;
    for (const Value& table : config_["check"].list()) {
      const Check<S>& check = *problem_.checks[lines.size()].check;
      const bool applies = guarded(check.label, [&] { return check.applies(asked); });
      lines.push_back(plugin_text(table) +
                      (applies ? "" : ", which does not apply to this problem"));
    }
    return lines.empty() ? TextLines{"There are none."} : lines;
  }

  TextLines step_lines() const {
    constexpr std::array work{"minimises each model", "descends on each model",
                              "solves the limit as every ε reaches its end",
                              "works on its own objective"};
    const std::vector<StepOffer<S>> offers = step_offers(plans_.main().problem);
    TextLines lines;
    for (const StepOffer<S>& offer : offers) {
      std::string verdict = "declines, as it " + offer.refusal;
      if (lines.empty()) {
        verdict =
            fmt::format("is {}, and {}", offers.size() > 1 ? "chosen as the cheapest" : "named",
                        work[static_cast<int>(offer.solves)]);
      } else if (offer.refusal.empty()) {
        verdict = std::isinf(offer.flops) ? "accepts, but only as a last resort"
                                          : fmt::format("accepts, at {:.2g} times the cost",
                                                        offer.flops / offers.front().flops);
      }
      lines.push_back(fmt::format("{:<20} {}", offer.step->name, verdict));
    }
    return lines;
  }

  const Value& config_;
  const Problem<S>& problem_;
  AttemptPlans<S> plans_;
  std::vector<TermPlace> places_;
};

}  // namespace

template <Scalar S>
std::string explanation(const Value& config, const Problem<S>& problem) {
  return Explainer<S>(config, problem).text();
}

template std::string explanation(const Value&, const Problem<double>&);
template std::string explanation(const Value&, const Problem<Complex>&);

}  // namespace irls
