#pragma once

#include "irls/linalg/convert.hpp"
#include "job/attempts/attempts.hpp"
#include "job/validation/validator.hpp"
#include "kit/derived_operators.hpp"

namespace irls {

/// Hides measurements of any linear operator, by giving them no weight. Its configs are tables with
/// the key `lambda`. A complex measurement counts as two real ones, and the solves are rough.
template <Scalar S>
class MeasurementFold final : public Fold {
 public:
  MeasurementFold(const Problem<S>& problem, std::vector<Index> hidden)
      : whole_(problem.op), hidden_(std::move(hidden)), part_(problem) {
    RealVector weights = RealVector::Ones(whole_->size());
    weights(hidden_).setZero();
    part_.op = with_scaled_rows<S>(whole_, weights);
    part_.stop = {.tolerance = 1e-4, .max_iterations = 100};
    part_.attempts.assign(1, {});
    part_.checks.clear();
    truths = to_numbers(hidden_part(whole_->measurements()));
  }

  Summary follow(const Value& config, const Job::Watcher& watch) const override {
    State<S> state = initial_state(part_);
    return solve_from(state, config, [&](const Progress& progress) {
      return watch(progress, to_numbers(predicted(state)));
    });
  }

  Guesses guess(const Value& config, const Observer& observer) const override {
    State<S> state = initial_state(part_);
    solve_from(state, config, observer);
    return {predicted(state)};
  }

 private:
  Summary solve_from(State<S>& state, const Value& config, const Observer& observer) const {
    Problem<S> own = part_;
    own.fit.lambda = config["lambda"].number();
    return make_attempts(own, state, {observer});
  }

  RealVector hidden_part(const Vector<S>& all) const {
    RealVector parts(std::ssize(hidden_) * (is_complex<S> ? 2 : 1));
    parts.head(hidden_.size()) = all(hidden_).real();
    if constexpr (is_complex<S>) parts.tail(hidden_.size()) = all(hidden_).imag();
    return parts;
  }

  RealVector predicted(const State<S>& state) const {
    return hidden_part(whole_->residual(state.x()) + whole_->measurements());
  }

  std::shared_ptr<const Operator<S>> whole_;
  std::vector<Index> hidden_;
  Problem<S> part_;
};

}  // namespace irls
