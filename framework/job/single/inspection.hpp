#pragma once

#include "config/settling.hpp"
#include "engine/term_model.hpp"
#include "job/attempts/stated_objective.hpp"
#include "job/single/solution.hpp"

namespace irls {

/// It refers to its arguments.
template <Scalar S>
class StateInspection final : public Inspection {
 public:
  StateInspection(const Problem<S>& problem, const State<S>& state, const Job& job,
                  const DataContext& data)
      : problem_(problem), state_(state), job_(job), data_(data) {}

  std::shared_ptr<const Estimate> estimate() const override {
    return make_estimate(sum_of_components(*problem_.op, state_.x()),
                         {.standardisation = data_.standardisation, .bounds = data_.bounds});
  }

  std::vector<std::shared_ptr<const Estimate>> components() const override {
    return components_of(state_.x(), job_);
  }

  double objective() const override {
    if (const auto own = state_.step.diagnostics.find("objective");
        own != state_.step.diagnostics.end())
      return own->second;
    const Problem<S> now = present_problem();
    const bool has_squares = now.fit.lambda > 0 || now.terms.empty();
    return stated_objective(
        now, state_,
        has_squares ? relative_misfit(now, state_.step) * now.op->measurements().norm() : 0,
        epsilons_of(state_));
  }

  RealVector magnitudes(Index term) const override {
    return state_.terms.at(term).magnitudes.values;
  }

  RealVector weights(Index term) const override {
    RealVector all = RealVector::Ones(magnitudes(term).size());
    const RealVector own = scalar_weights(present_problem().terms[term], state_.terms[term]);
    all.head(own.size()) = own;
    return all;
  }

 private:
  Problem<S> present_problem() const {
    return state_.log.settles ? settling_problem(problem_) : problem_;
  }

  const Problem<S>& problem_;
  const State<S>& state_;
  const Job& job_;
  const DataContext& data_;
};

}  // namespace irls
