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

/// The parabola that stands for each measurement's loss about η.
struct Expansion : LossValues {
  RealVector eta;
  /// The slopes with those of Firth's penalty, or empty.
  RealVector biased;
  /// With its own parameters as they are at η.
  std::shared_ptr<const Loss> loss;

  bool is_finite = true;

  const RealVector& pulls() const { return biased.size() > 0 ? biased : slopes; }
};

/// The gradient of −log det(Aᵀ W A) / 2 by η. The weights grow by about its curvature.
void add_firth(const Operator<double>& op, const Likelihood& likelihood, const Iterate<double>& x,
               Expansion& at) {
  constexpr double nudge = 1e-4;
  const RealVector weights = likelihood.information(at.eta).cwiseMax(1e-300);
  const RealVector hats = leverages(model_matrix(op, x.dense().reshaped()), weights);
  const RealVector rise = likelihood.information(at.eta.array() + nudge) -
                          likelihood.information(at.eta.array() - nudge);
  at.biased = at.slopes - hats.cwiseProduct(rise).cwiseQuotient(weights) / (4 * nudge);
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
  const double slopes = at.slopes.cwiseAbs().sum();
  const double weights = at.weights.cwiseAbs().sum();
  at.is_finite = std::isfinite(at.values.sum() + slopes + weights);
  // Where the loss is straight or flat, the working response must still be near.
  const double reach = 1e3 * (at.eta.cwiseAbs().mean() +
                              std::min(likelihood.y.cwiseAbs().mean() + 1, slopes / weights));
  at.weights = at.weights.cwiseMax(at.slopes.cwiseAbs() * (reach > 0 ? 1 / reach : 0))
                   .cwiseMax(std::max(1e-24 * weights / at.eta.size(), 1e-200));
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
    return with_scaled_points({std::shared_ptr<void>(), curve}, target, roots);
  // A step that takes only equal weights must not be chosen by the first ones.
  if (roots.minCoeff() == roots.maxCoeff()) roots(0) *= 1 + 1e-15;
  const std::shared_ptr<const LinearOperator<double>> borrowed(std::shared_ptr<void>(),
                                                               op.as<LinearOperator<double>>());
  return with_scaled_rows<double>(with_measurements(borrowed, std::move(target)), roots);
}

/// A step lowers the model by at least Σ w Δ² / 2. So the objective falls if the loss lies less
/// than that above the parabolas. Then this is empty. Otherwise each weight is raised towards the
/// one that would have held.
RealVector weights_for_descent(const Expansion& from, const Expansion& to,
                               const Likelihood& likelihood) {
  const RealVector under_old =
      to.loss == from.loss ? RealVector() : values_under(from.loss, likelihood, to.eta).values;
  const auto move = to.eta.array() - from.eta.array();
  const auto rise = (to.loss == from.loss ? to.values : under_old).array() - from.values.array() -
                    from.slopes.array() * move;
  const double promised = (from.weights.array() * move.square()).sum() / 2;
  const double rounding =
      1e-12 * (from.values.cwiseAbs().sum() + from.weights.dot(from.eta.cwiseAbs2()));
  if (to.is_finite && rise.sum() <= 1.9 * promised + rounding) return {};
  const Eigen::ArrayXd secant =
      (2 * rise / move.square()).isFinite().select(2 * rise / move.square(), HUGE_VAL);
  return (to.is_finite ? 1 : 2) *
         (move == 0).select(from.weights.array(),
                            secant.max(from.weights.array()).min(10 * from.weights.array()));
}

/// The square of a move, in standard errors.
double decrement(const Likelihood& likelihood, const Expansion& from, const Expansion& to) {
  const double dispersion = likelihood.loss->has_dispersion() ? 2 * std::abs(to.values.mean()) : 1;
  return (from.weights.array() * (to.eta - from.eta).array().square()).sum() /
         (dispersion + 1e-300);
}

/// How far the parabolas missed the new slopes, against those slopes. It bounds the next step.
double model_error(const Expansion& from, const Expansion& to) {
  const auto pulls = to.pulls().array();
  const auto weights = from.weights.array().max(to.weights.array());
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
    bool is_first = !last.x.is_whole() && last.x.left().cols() == 0 && !last.x.pattern();
    auto known = std::static_pointer_cast<const Expansion>(last.cache);
    if (!known)
      known = std::make_shared<const Expansion>(is_first ? expand_at_start(likelihood)
                                                         : expand_at(problem, last.x));
    if (!known->is_finite) throw Breakdown(likelihood.loss->label + " is not finite at the start");
    // Digits are wasted on a parabola that is about to move.
    const double tolerance = std::max(problem.tolerance, problem.change > 0.03 ? 3e-3 : 0);
    for (int trial = 0; trial < 40; ++trial) {
      const Expansion& from = *known;
      StepResult<double> result = minimise(problem, from, last, tolerance);
      auto to = std::make_shared<const Expansion>(expand_at(problem, result.x));
      if (auto again = retreat(problem, last, from, *to, std::exchange(is_first, false))) {
        known = std::move(again);
        continue;
      }
      require_finite(to->is_finite, *likelihood.loss);
      result.diagnostics.erase("objective");
      result.diagnostics["deviance"] = 2 * to->values.sum();
      result.diagnostics["decrement"] = decrement(likelihood, from, *to);
      const bool solves_limit = solves(problem.fit.type, problem.limit) == Solves::limit;
      const bool is_done =
          is_spent(last, result) &&
          (problem.terms.empty() || (solves_limit && tolerance == problem.tolerance));
      if (is_done && !solves_limit) return last;
      if (!is_done && solves_limit) judge(problem, from, *to, tolerance, result);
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
    if (likelihood.firth && at.is_finite) add_firth(*problem.op, likelihood, x, at);
    return at;
  }

  /// Null if the step is good, and otherwise the parabolas with which to take it again.
  static std::shared_ptr<const Expansion> retreat(const Subproblem<double>& problem,
                                                  const StepResult<double>& last,
                                                  const Expansion& from, const Expansion& to,
                                                  bool is_first) {
    RealVector raised = weights_for_descent(from, to, *problem.likelihood);
    if (raised.size() == 0) return nullptr;
    // The start is no X. So its step has only to beat X = 0, from which it otherwise begins anew.
    auto next = std::make_shared<Expansion>(is_first ? expand_at(problem, last.x) : from);
    if (is_first) return !next->is_finite || to.values.sum() <= next->values.sum() ? nullptr : next;
    next->weights = std::move(raised);
    return next;
  }

  /// Whether the moves are far below the standard errors, or have drowned in the rounding of the
  /// slopes. Separated outcomes end so too.
  static bool is_spent(const StepResult<double>& last, const StepResult<double>& now) {
    const auto before = last.diagnostics.find("decrement");
    const double move = now.diagnostics.at("decrement");
    return before != last.diagnostics.end() && move < (move < before->second ? 1e-20 : 1e-13);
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
    const double error = model_error(from, to);
    const double own = result.gap.value_or(0);
    // A gap on the objective is about the square of an error in the slopes.
    const double allowed = std::max({problem.tolerance, 1e-12, own > 1e-9 ? std::sqrt(own) : 0});
    if (result.shortfall.empty() &&
        (!(error <= allowed) || (tolerance > problem.tolerance && own > problem.tolerance)))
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
  require_finite(at.is_finite, *likelihood.loss);
  return working_operator(op, likelihood, at);
} catch (const Breakdown& breakdown) {
  throw Error("fit: {}", breakdown.what());
}

std::shared_ptr<const Step<double>> with_loss(std::shared_ptr<const Step<double>> step,
                                              std::shared_ptr<const Operator<double>> first) {
  return std::make_shared<LossStep>(std::move(step), std::move(first));
}

}  // namespace irls
