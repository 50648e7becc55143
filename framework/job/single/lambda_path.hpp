// Rough solves of one problem at many λ, for a noise rule.
#pragma once

#include <mutex>

#include "config/design_terms.hpp"
#include "engine/pacing.hpp"
#include "engine/run.hpp"
#include "irls/plugin/noise.hpp"
#include "job/attempts/starts.hpp"
#include "kit/derived_operators.hpp"
#include "kit/loss_step.hpp"

namespace irls {

template <Scalar S>
class LambdaPath final : public SolutionPath<S> {
 public:
  /// The operator must be linear. `observer` hears of the iterations, which are counted through all
  /// the solves.
  LambdaPath(const Problem<S>& problem, Observer observer)
      : problem_(problem),
        plans_(problem),
        op_(std::dynamic_pointer_cast<const LinearOperator<S>>(problem.op)),
        observer_(std::move(observer)) {
    this->first_lambda = tenth_of_the_pull();
    this->is_convex = irls::is_convex(problem);
    this->seed = problem.seed;
  }

  const LinearOperator<S>& op() const override { return *op_; }

  PathPoint<S> solve(const Vector<S>& y, double lambda, const PathPoint<S>* near) const override {
    if (problem_.likelihood) {
      if (y != op_->measurements())
        throw Error(
            "fit.noise: this rule changes the measurements, which a loss does not allow. Use "
            "\"k-fold\"");
      return solve_without({}, lambda, near);
    }
    if (near) return solve_once(y, lambda, near);
    // The first only shows how exact the second must be.
    const PathPoint<S> first = solve_once(y, lambda, nullptr);
    return solve_once(y, lambda, &first);
  }

  PathPoint<S> solve_without(std::span<const Index> held, double lambda,
                             const PathPoint<S>* near) const override {
    if constexpr (!is_complex<S>) {
      if (problem_.likelihood) return solve_loss(held, lambda, near);
    }
    return SolutionPath<S>::solve_without(held, lambda, near);
  }

 private:
  PathPoint<S> solve_loss(std::span<const Index> held, double lambda,
                          const PathPoint<S>* near) const {
    const Likelihood& whole = *problem_.likelihood;
    auto part = std::make_shared<Likelihood>(whole);
    for (const Index k : held) part->trials(k) = 0;
    Problem<S> own = plans_.main().problem;
    own.likelihood = part;
    change_lambda(own, lambda * part->trials.sum() / whole.trials.sum());
    const auto state = solved(own, this->is_convex ? 3e-3 : 1e-3, near);
    // The loss's own parameters must not learn from what is held out.
    const RealVector eta = whole.predictor(*op_, state->x());
    const auto loss = part->loss_at(eta);
    LossValues at = Likelihood{loss, whole.y, whole.trials}.at(eta);
    if (const std::vector<Index> rows(held.begin(), held.end());
        loss != whole.loss && !rows.empty()) {
      // Deviances under different parameters do not compare, and likelihoods do.
      const double all = -loss->log_likelihood(eta(rows), whole.y(rows), whole.trials(rows));
      if (std::isfinite(all)) at.values.array() += (all - at.values(rows).sum()) / rows.size();
    }
    return {lambda, state->x(),
            (2 * at.values.cwiseMax(0))
                .cwiseSqrt()
                .cwiseProduct((at.slopes.array() < 0).select(-1, RealVector::Ones(eta.size()))),
            state};
  }

  PathPoint<S> solve_once(const Vector<S>& y, double lambda, const PathPoint<S>* near) const {
    Problem<S> own = plans_.main().problem;
    own.op = y == op_->measurements() ? op_ : with_measurements(op_, y);
    change_lambda(own, lambda);
    const auto state = solved(own, tolerance_after(near), near);
    return {lambda, state->x(), own.op->residual(state->x()), state};
  }

  std::shared_ptr<const State<S>> solved(Problem<S>& own, double tolerance,
                                         const PathPoint<S>* near) const {
    const StepOffer<S>& offer = plans_.main().offer;
    own.stop = {.tolerance = tolerance,
                .max_iterations = offer.solves == Solves::limit ? 20 : 200,
                .stages = own.stop.stages};
    // From a local minimum at another λ, a solve would not find the one that it finds from 0.
    const bool goes_on = near && this->is_convex;
    auto state =
        std::make_shared<State<S>>(goes_on ? going_on_from(*near, own) : initial_state(own));
    std::vector<Progress> history;
    // A solve may come to rest in the very iteration in which it is told to stop.
    bool is_wanted = true;
    const Ending ending = run(own, offer, {}, *state, history,
                              {[&](const Progress& now) { return is_wanted = hear(now); }});
    if (!is_wanted || ending.reason == Ending::Reason::cancelled) throw Interrupted();
    if (ending.reason == Ending::Reason::failed)
      throw Error("while trying lambda = {:.3g}, {}", own.fit.lambda, ending.message);
    return state;
  }

  /// The error of a solve must be below its residual, which is what a rule reads. Over few
  /// measurements it does not average away, and must be far below.
  double tolerance_after(const PathPoint<S>* near) const {
    constexpr double roughest = 0.03;
    constexpr double many = 5000;
    const double residual = near ? near->residual.norm() / op_->measurements().norm() : roughest;
    // X can also rest for a while before a falling ε reaches its weaker parts.
    const double share = this->is_convex ? 0.3 : 0.003;
    return share * std::min(1.0, op_->size() / many) * std::clamp(residual, 1e-8, roughest);
  }

  static State<S> going_on_from(const PathPoint<S>& near, const Problem<S>& problem) {
    State<S> state = *std::static_pointer_cast<const State<S>>(near.state);
    state.iteration = 0;
    state.step = {.x = std::move(state.step.x), .memory = std::move(state.step.memory)};
    // What the last λ has set to zero must be free to grow.
    if (std::ranges::none_of(problem.terms, [](const Term<S>& term) { return term.normalised; }))
      raise_epsilons(problem, state, 0.03);
    return state;
  }

  /// Under a loss, the weighted squares that stand for it about a constant.
  std::shared_ptr<const LinearOperator<S>> least_squares() const {
    if constexpr (!is_complex<S>) {
      if (!problem_.likelihood) return op_;
      const auto op = std::dynamic_pointer_cast<const LinearOperator<S>>(
          first_working_operator(*op_, *problem_.likelihood));
      const RealVector& roots = op->template as<HasWeightedForm<S>>()->factors();
      const RealVector& y = op->measurements();
      const RealVector rest = y - roots * (roots.dot(y) / roots.squaredNorm());
      return with_measurements<S>(op, rest.norm() > 1e-9 * y.norm() ? rest : y);
    }
    return op_;
  }

  double tenth_of_the_pull() const {
    const auto op = least_squares();
    const Matrix<S> pull = op->adjoint(op->measurements());
    if (pull.isZero(0)) return 1;
    const double gram = std::pow(op->apply(pull).norm() / pull.norm(), 2);
    const Term<S>& term = problem_.terms.front();
    const double size = pull.cwiseAbs().maxCoeff() / gram;
    const double p = term.regulariser->has_kink() ? 1
                     : term.normalised            ? 2
                                                  : exponent_of(*term.regulariser);
    return 0.1 * gram * std::pow(size, 2 - p) / term.scale;
  }

  bool hear(Progress progress) const {
    const std::lock_guard lock(mutex_);
    progress.iteration = ++iterations_;
    progress.seconds = clock_.seconds();
    is_stopped_ = is_stopped_ || (observer_ && !observer_(progress));
    return !is_stopped_;
  }

  const Problem<S>& problem_;
  AttemptPlans<S> plans_;
  std::shared_ptr<const LinearOperator<S>> op_;
  Observer observer_;
  Stopwatch clock_;
  mutable std::mutex mutex_;
  mutable Index iterations_ = 0;
  mutable bool is_stopped_ = false;
};

}  // namespace irls
