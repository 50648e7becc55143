// What to change in a problem that no step takes.
#pragma once

#include "engine/choose_step.hpp"

namespace irls {

/// It tries the problem without one part after another, and names the first that helps.
template <Scalar S>
[[noreturn]] void refuse_problem(const Problem<S>& problem) {
  constexpr const char* opening = "no step solver accepts this problem";
  const std::vector<StepOffer<S>> offers = step_offers(problem);
  if (offers.size() == 1) {
    throw Error("{}: {} {}. Set `step = \"auto\"` to let any other try", opening,
                offers.front().step->name, offers.front().refusal);
  }
  const StepOffer<S>* leanest = nullptr;
  for (const StepOffer<S>& offer : offers) {
    if (offer.bytes > 0 && offer.solves != Solves::own &&
        (!leanest || offer.bytes < leanest->bytes))
      leanest = &offer;
  }
  if (leanest) throw Error("{}: {} {}", opening, leanest->step->name, leanest->refusal);

  using Change = void (*)(Problem<S>&);
  const std::array<std::pair<const char*, Change>, 4> changes{{
      {"Leave out the constraints", [](Problem<S>& own) { own.constraints.clear(); }},
      {"Leave out the further measurements",
       [](Problem<S>& own) {
         own.sets.clear();
         std::erase_if(own.terms, [](const Term<S>& term) { return term.set != nullptr; });
       }},
      {"Use a `penalty` fit",
       [](Problem<S>& own) {
         if (own.fit.type == Fit::Type::robust) own.terms.pop_back();
         own.fit = {Fit::Type::penalty, 1};
       }},
      {"Leave out the terms",
       [](Problem<S>& own) {
         std::erase_if(own.terms, [](const Term<S>& term) { return !term.on_residual; });
       }},
  }};
  for (const auto& [advice, change] : changes) {
    Problem<S> simpler = problem;
    change(simpler);
    const std::vector<StepOffer<S>> others = step_offers(simpler);
    if (others.empty() || !others.front().refusal.empty()) continue;
    const auto same = std::ranges::find(offers, others.front().step->name,
                                        [](const StepOffer<S>& offer) { return offer.step->name; });
    throw Error("{}. {}, as the nearest, {}, {}", opening, advice, same->step->name, same->refusal);
  }
  best_offer(problem);
  throw Error("{}", opening);
}

}  // namespace irls
