// Each call is a proximal Newton step, as in Lee, Sun and Saunders, "Proximal Newton-Type Methods
// for Minimizing Composite Functions".
#include "kit/loss_step.hpp"

#include "irls/kit/normal_matrix.hpp"
#include "kit/derived_operators.hpp"
#include "kit/weighted_step.hpp"
#include "plugin/guard.hpp"
#include "plugin/step.hpp"

namespace irls {
namespace {

class WorkingCurve final : public NonlinearOperator {
 public:
  WorkingCurve(const NonlinearOperator& op, const RealVector& target, RealVector roots)
      : NonlinearOperator(op.start(), target.cwiseProduct(roots),
                          {op.traits().low, op.traits().high}),
        op_(op),
        roots_(std::move(roots)) {
    label = op.label;
  }

  std::string parameter_name(Index j) const override { return op_.parameter_name(j); }
  Index row_of(Index k) const override { return op_.row_of(k); }

 private:
  RealVector do_apply(const RealMatrix& x) const override {
    return op_.apply(x).cwiseProduct(roots_);
  }
  RealMatrix do_jacobian(const RealVector& x) const override {
    return roots_.asDiagonal() * op_.jacobian(x);
  }

  const NonlinearOperator& op_;
  RealVector roots_;
};

/// The parabola that stands for each measurement's loss about η.
struct Expansion : LossValues {
  RealVector eta;
  /// What Firth's penalty adds to the slopes, or empty.
  RealVector bias;
  /// With its own parameters as they are at η.
  std::shared_ptr<const Loss> loss;

  RealVector pulls() const { return bias.size() > 0 ? RealVector(slopes + bias) : slopes; }
  bool is_finite() const { return std::isfinite(values.sum() + slopes.sum() + weights.sum()); }
};

/// The gradient of −log det(Aᵀ W A) / 2 by η. The weights grow by about its curvature.
void add_firth(const Operator<double>& op, const Likelihood& likelihood, const Iterate<double>& x,
               Expansion& at) {
  constexpr double nudge = 1e-5;
  const RealVector weights = likelihood.information(at.eta).cwiseMax(1e-300);
  const RealVector hats = leverages(model_matrix(op, x.dense().reshaped()), weights);
  const RealVector rise = likelihood.information(at.eta.array() + nudge) -
                          likelihood.information(at.eta.array() - nudge);
  at.bias = -hats.cwiseProduct(rise).cwiseQuotient(weights) / (4 * nudge);
  at.weights += hats.cwiseProduct(weights.cwiseQuotient(likelihood.trials.cwiseMax(1)));
}

LossValues values_under(const std::shared_ptr<const Loss>& loss, const Likelihood& likelihood,
                        const RealVector& eta) {
  return loss == likelihood.loss ? likelihood.at(eta)
                                 : Likelihood{loss, likelihood.y, likelihood.trials}.at(eta);
}

Expansion expand(const Likelihood& likelihood, RealVector eta) {
  const auto loss = eta.allFinite() ? likelihood.loss_at(eta) : likelihood.loss;
  Expansion at{values_under(loss, likelihood, eta), std::move(eta), {}, loss};
  // Where the loss is straight or flat, the working response must still be near.
  const double reach =
      1e3 * (at.eta.cwiseAbs().mean() + at.slopes.cwiseAbs().sum() / at.weights.cwiseAbs().sum());
  if (reach > 0) at.weights = at.weights.cwiseMax(at.slopes.cwiseAbs() / reach);
  at.weights = at.weights.cwiseMax(std::max(1e-24 * at.weights.maxCoeff(), 1e-200));
  return at;
}

Expansion expand_at_start(const Likelihood& likelihood) {
  const Loss& loss = *likelihood.loss;
  RealVector eta = guarded(loss.label, [&] { return loss.start(likelihood.y); });
  require_finite(eta.size() == likelihood.y.size(), loss);
  return expand(likelihood, std::move(eta));
}

std::shared_ptr<const Operator<double>> working_operator(const Operator<double>& op,
                                                         const Likelihood& likelihood,
                                                         const Expansion& at) {
  RealVector target = at.eta - at.pulls().cwiseQuotient(at.weights);
  if (likelihood.offsets.size() > 0) target -= likelihood.offsets;
  RealVector roots = at.weights.cwiseSqrt();
  if (const auto* curve = op.as<NonlinearOperator>())
    return std::make_shared<WorkingCurve>(*curve, target, std::move(roots));
  // A step that takes only equal weights must not be chosen by the first ones.
  if (roots.minCoeff() == roots.maxCoeff()) roots(0) *= 1 + 1e-15;
  const std::shared_ptr<const LinearOperator<double>> borrowed(std::shared_ptr<void>(),
                                                               op.as<LinearOperator<double>>());
  return with_scaled_rows<double>(with_measurements(borrowed, std::move(target)), roots);
}

/// A step lowers the model by at least Σ w Δ² / 2. So the objective falls if the loss lies less
/// than that above the parabolas. Otherwise this raises each weight towards the one that would have
/// held.
bool descends(Expansion& from, const Expansion& to, const Likelihood& likelihood) {
  const Eigen::ArrayXd move = to.eta - from.eta;
  Eigen::ArrayXd rise =
      to.loss == from.loss ? to.values : values_under(from.loss, likelihood, to.eta).values;
  rise = rise - from.values.array() - from.slopes.array() * move;
  const double promised = (from.weights.array() * move.square()).sum() / 2;
  const double rounding =
      1e-12 * (from.values.cwiseAbs().sum() + from.weights.dot(from.eta.cwiseAbs2()));
  if (to.is_finite() && rise.sum() <= 1.9 * promised + rounding) return true;
  const Eigen::ArrayXd secant =
      (2 * rise / move.square()).isFinite().select(2 * rise / move.square(), HUGE_VAL);
  from.weights = (move == 0).select(
      from.weights, secant.max(from.weights.array()).min(10 * from.weights.array()));
  if (!to.is_finite()) from.weights *= 2;
  return false;
}

/// How far the parabolas missed the new slopes, against those slopes. It bounds the next step.
double model_error(const Expansion& from, const Expansion& to) {
  const Eigen::ArrayXd pulls = to.pulls();
  const Eigen::ArrayXd weights = from.weights.cwiseMax(to.weights);
  const double missed =
      ((pulls - from.pulls().array() - from.weights.array() * (to.eta - from.eta).array())
           .square() /
       weights)
          .sum();
  const double rounding = 1e-28 * (weights * to.eta.array().square()).sum();
  return std::sqrt(std::max(missed - rounding, 0.0) / ((pulls.square() / weights).sum() + 1e-300));
}

class LossStep final : public Step<double> {
 public:
  LossStep(std::shared_ptr<const Step<double>> step, std::shared_ptr<const Operator<double>> first)
      : step_(with_plain_measurements(std::move(step))), first_(std::move(first)) {
    label = step_->label;
  }

  Assessment assess(const Subproblem<double>& problem) const override {
    const Solves what = solves(problem.fit.type, problem.limit);
    if (what == Solves::own || what == Solves::descent) return {"takes no loss"};
    return step_->assess(on(*first_, problem));
  }

  bool takes_sets() const override { return step_->takes_sets(); }
  Solves solves(Fit::Type fit, Limit limit) const override { return step_->solves(fit, limit); }
  std::vector<std::string> ignored_keys(Solves what) const override {
    return step_->ignored_keys(what);
  }

  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const Likelihood& likelihood = *problem.likelihood;
    const bool is_first = !last.x.is_whole() && last.x.left().cols() == 0 && !last.x.pattern();
    Expansion from = last.cache ? *std::static_pointer_cast<const Expansion>(last.cache)
                     : is_first ? expand_at_start(likelihood)
                                : expand_at(problem, last.x);
    if (!from.is_finite()) throw Breakdown(likelihood.loss->label + " is not finite at the start");
    // Digits are wasted on a parabola that is about to move.
    const double tolerance = std::max(problem.tolerance, problem.change > 0.03 ? 3e-3 : 0);
    for (int trial = 0; trial < 40; ++trial) {
      StepResult<double> result = minimise(problem, from, last, tolerance);
      auto to = std::make_shared<const Expansion>(expand_at(problem, result.x));
      if (!is_first && !descends(from, *to, likelihood)) continue;
      require_finite(to->is_finite(), *likelihood.loss);
      result.diagnostics.erase("objective");
      result.diagnostics["deviance"] = 2 * to->values.sum();
      if (solves(problem.fit.type, problem.limit) == Solves::limit)
        judge(problem, from, *to, tolerance, result);
      result.cache = std::move(to);
      return result;
    }
    throw Breakdown("no step lowers " + likelihood.loss->label + ". Its slopes may be wrong");
  }

 private:
  static Subproblem<double> on(const Operator<double>& op, Subproblem<double> problem) {
    problem.op = &op;
    problem.likelihood = nullptr;
    return problem;
  }

  static Expansion expand_at(const Subproblem<double>& problem, const Iterate<double>& x) {
    const Likelihood& likelihood = *problem.likelihood;
    Expansion at = expand(likelihood, likelihood.predictor(*problem.op, x));
    if (likelihood.firth && at.is_finite()) add_firth(*problem.op, likelihood, x, at);
    return at;
  }

  /// Only a step that solves the limit takes the memory of a neighbouring problem.
  StepResult<double> minimise(const Subproblem<double>& problem, const Expansion& at,
                              const StepResult<double>& last, double tolerance) const {
    const auto op = working_operator(*problem.op, *problem.likelihood, at);
    Subproblem<double> squares = on(*op, problem);
    if (solves(problem.fit.type, problem.limit) != Solves::limit) {
      StepResult<double> result = step_->solve(squares, {last.x});
      result.memory.clear();
      return result;
    }
    squares.tolerance = tolerance;
    StepResult<double> result = step_->solve(squares, {.x = last.x, .memory = last.memory});
    for (int call = 1; call < 20 && !result.shortfall.empty(); ++call)
      result = step_->solve(squares, result);
    return result;
  }

  /// Adds a shortfall unless the result is the minimum of the loss, too.
  static void judge(const Subproblem<double>& problem, const Expansion& from, const Expansion& to,
                    double tolerance, StepResult<double>& result) {
    // Outcomes that are separated have no minimum, and the loss only tends to 0.
    const bool has_vanished =
        !problem.likelihood->loss->has_dispersion() && to.slopes.cwiseAbs().sum() < 1e-12;
    const double error = has_vanished ? 0 : model_error(from, to);
    const double own = result.gap.value_or(0);
    // A gap on the objective is about the square of an error in the slopes.
    const double allowed = std::max({problem.tolerance, 1e-12, own > 1e-9 ? std::sqrt(own) : 0});
    if (result.shortfall.empty() &&
        (error > allowed || (tolerance > problem.tolerance && own > problem.tolerance)))
      result.shortfall =
          fmt::format("still misses the slopes of the loss by {:.2g}", std::max(error, own));
    result.gap = std::max(own, own > 1e-9 ? error * error : error);
  }

  std::shared_ptr<const Step<double>> step_;
  std::shared_ptr<const Operator<double>> first_;
};

}  // namespace

std::shared_ptr<const Operator<double>> first_working_operator(const Operator<double>& op,
                                                               const Likelihood& likelihood) try {
  const Expansion at = expand_at_start(likelihood);
  require_finite(at.is_finite(), *likelihood.loss);
  return working_operator(op, likelihood, at);
} catch (const Breakdown& breakdown) {
  throw Error("fit: {}", breakdown.what());
}

std::shared_ptr<const Step<double>> with_loss(std::shared_ptr<const Step<double>> step,
                                              std::shared_ptr<const Operator<double>> first) {
  return std::make_shared<LossStep>(std::move(step), std::move(first));
}

}  // namespace irls
