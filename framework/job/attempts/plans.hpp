// What each attempt runs: the problem with that attempt's weights, and the step that takes it.
#pragma once

#include "config/compose_operator.hpp"
#include "config/settling.hpp"
#include "engine/choose_step.hpp"
#include "engine/optimality.hpp"
#include "job/attempts/refusal.hpp"

namespace irls {

template <Scalar S>
struct AttemptPlan {
  Problem<S> problem;
  /// It has a refusal if the attempt cannot be made.
  StepOffer<S> offer;
  bool may_settle = false;
  /// What it goes on with if it settles, or null if its step cannot.
  std::shared_ptr<const AttemptPlan> settled;

  bool is_possible() const { return offer.refusal.empty(); }

  /// The first stage of a penalty with a kink is its convex relaxation. If that is the only stage,
  /// it is the problem, and weights from a start would change it.
  bool is_relaxation() const {
    const auto has_kink = [](const Term<S>& term) { return term.regulariser->has_kink(); };
    return problem.stop.stages == 1 && std::ranges::any_of(problem.terms, has_kink);
  }

  /// Going on from a step that solves the limit with that same step would change nothing.
  bool is_repeated_by(const AttemptPlan& next) const {
    return offer.solves == Solves::limit && next.offer.step->name == offer.step->name;
  }

  bool ignores_start() const { return is_relaxation() || ignores("start"); }

  /// Whether this key of a term, or `start`, makes no difference to the step.
  bool ignores(std::string_view key) const {
    const Step<S>& step = *offer.step->solver;
    return std::ranges::count(guarded(step.label, [&] { return step.ignored_keys(offer.solves); }),
                              key) > 0;
  }
};

/// Gives each term that is not normalised the size of what it penalises, as the data suggest it.
template <Scalar S>
void set_units(Problem<S>& problem) {
  if (std::ranges::all_of(problem.terms, &Term<S>::normalised) ||
      !problem.op->template as<LinearOperator<S>>())
    return;
  const auto size_of = [](const Operator<S>& op) { return op.norm_of(op.measurements()); };
  const double of_x = size_of(*problem.op) / std::sqrt(gain_of(*problem.op));
  for (Term<S>& term : problem.terms) {
    if (!term.normalised && !term.regulariser->has_kink())
      term.unit = term.on_residual ? size_of(operator_of(term, *problem.op)) : of_x;
  }
}

/// Each plan is made when it is first asked for, since most solves need only one.
template <Scalar S>
class AttemptPlans {
 public:
  /// It refers to the problem. Throws Error if no attempt can be made.
  explicit AttemptPlans(const Problem<S>& problem)
      : problem_(problem), plans_(problem.attempts.size()) {
    const auto has_no_step = [](const Attempt<S>& attempt) { return attempt.steps.empty(); };
    Index main = std::ranges::find_if(problem.attempts, has_no_step) - problem.attempts.begin();
    if (main == size()) main = first_from(0).value_or(0);
    main_ = &(*this)[main];
    if (main_->is_possible()) return;
    const std::vector<StepOffer<S>> offers = step_offers(main_->problem);
    if (offers.empty() || !offers.front().refusal.empty()) refuse_problem(main_->problem);
    throw Error("attempt.{} {}", main, main_->offer.refusal);
  }

  Index size() const { return std::ssize(plans_); }

  /// That of the first attempt with the config's own step, whose objective all must share.
  const AttemptPlan<S>& main() const { return *main_; }

  const AttemptPlan<S>& operator[](Index number) const {
    if (!plans_[number]) plans_[number] = plan_of(problem_.attempts[number]);
    return *plans_[number];
  }

  /// The plan that a solve is following.
  const AttemptPlan<S>& at(const AttemptLog<S>& log) const {
    const AttemptPlan<S>& plan = (*this)[log.current];
    return log.settles && plan.settled ? *plan.settled : plan;
  }

  std::optional<Index> first_from(Index number) const {
    while (number < size() && !(*this)[number].is_possible()) ++number;
    return number < size() ? std::optional(number) : std::nullopt;
  }

 private:
  std::unique_ptr<AttemptPlan<S>> plan_of(const Attempt<S>& attempt) const {
    auto plan = std::make_unique<AttemptPlan<S>>(AttemptPlan<S>{problem_});
    Problem<S>& own = plan->problem;
    own.attempts.clear();
    if (attempt.relaxed) own.constraints.clear();
    if (!attempt.steps.empty()) own.steps = attempt.steps;
    for (std::size_t i = 0; i < std::min(own.terms.size(), attempt.weights.size()); ++i) {
      if (attempt.weights[i]) own.terms[i].weight = attempt.weights[i];
    }
    // The limit has no weights, so it is for attempts that leave them open or name their step.
    own.offers_limit |= !attempt.weights.empty() || attempt.steps.size() == 1;

    const std::vector<StepOffer<S>> offers = step_offers(own);
    StepOffer<S>& offer = plan->offer;
    if (!offers.empty()) offer = offers.front();
    if (offers.size() != 1 && (offers.empty() || !plan->is_possible())) {
      offer.refusal = "has no step that accepts the problem";
    } else if (!plan->is_possible()) {
      offer.refusal = fmt::format("has the step '{}', which {}", offer.step->name, offer.refusal);
    } else if (attempt.momentum && !can_form_iterate(own)) {
      offer.refusal = "has momentum, for which X is too large or is shared between processes";
    } else if (main_ && offer.step->name != main_->offer.step->name &&
               (offer.solves == Solves::own || main_->offer.solves == Solves::own)) {
      offer.refusal = fmt::format("has the step '{}', whose objective is not that of '{}'",
                                  offer.step->name, main_->offer.step->name);
    }
    if (plan->is_possible() && offer.solves != Solves::limit) set_units(own);
    if (plan->is_possible() && attempt.settle) plan->settled = settled_plan(own);
    plan->may_settle = plan->settled != nullptr;
    // A search has only to come near, since settling moves X again.
    if (plan->may_settle) own.stop.noise = 3 * plan->settled->problem.stop.noise;
    if (plan->may_settle && attempt.surplus > 0) {
      auto& rule = own.terms.front().smoothing;
      const Index room = subject_shape(own.terms.front(), *own.op).shorter() - 1;
      rule = std::make_shared<SurplusRule>(
          rule, std::min(attempt.surplus, room - rule->order().value_or(0)));
    }
    return plan;
  }

  static std::unique_ptr<AttemptPlan<S>> settled_plan(const Problem<S>& searching) {
    auto plan = std::make_unique<AttemptPlan<S>>(
        AttemptPlan<S>{.problem = settling_problem(searching), .may_settle = true});
    plan->offer = step_offers(plan->problem).front();
    return plan->is_possible() ? std::move(plan) : nullptr;
  }

  const Problem<S>& problem_;
  mutable std::vector<std::unique_ptr<AttemptPlan<S>>> plans_;
  const AttemptPlan<S>* main_ = nullptr;
};

}  // namespace irls
