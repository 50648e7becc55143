#include "kit/ball_search.hpp"

#include <atomic>
#include <optional>

#include "irls/base/error.hpp"
#include "irls/kit/radius_advice.hpp"

namespace irls {
namespace {

template <Scalar S>
Subproblem<S> with_penalty(Subproblem<S> problem, double lambda) {
  problem.fit = {Fit::Type::penalty, lambda};
  return problem;
}

/// log(residual / radius) as a function of log λ. It rises, with a slope of at most 1.
struct Sample {
  double at;
  double excess;
};

template <Scalar S>
class BallSearch final : public Step<S> {
 public:
  explicit BallSearch(std::shared_ptr<const Step<S>> step) : step_(std::move(step)) {
    this->label = step_->label;
  }

  Assessment assess(const Subproblem<S>& problem) const override {
    if (Assessment direct = step_->assess(problem);
        direct.refusal.empty() || problem.fit.type != Fit::Type::ball)
      return direct;
    if (solves(problem.fit.type, problem.limit) != Solves::model) return {"takes no ball fit"};
    Assessment searched = step_->assess(with_penalty(problem, 1));
    searched.flops *= 5;
    return searched;
  }

  bool takes_sets() const override { return step_->takes_sets(); }
  Solves solves(Fit::Type fit, Limit limit) const override { return step_->solves(fit, limit); }
  std::vector<std::string> ignored_keys(Solves what) const override {
    return step_->ignored_keys(what);
  }

  bool takes_shards(const Subproblem<S>& problem) const override {
    return step_->takes_shards(step_->assess(problem).refusal.empty() ? problem
                                                                      : with_penalty(problem, 1));
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    if (problem.fit.type != Fit::Type::ball || takes_ball(problem))
      return step_->solve(problem, last);
    if (problem.op->norm_of(problem.op->measurements()) <= problem.fit.radius)
      return {Iterate<S>(problem.op->shape(), problem.op->shard())};
    if (problem.fit.radius > 0) return search(problem, last);
    StepResult<S> result = step_->solve(with_penalty(problem, 0), last);
    const double residual = problem.op->norm_of(problem.op->residual(result.x));
    if (residual > 1e-6 * problem.op->norm_of(problem.op->measurements()))
      reject_radius(problem, residual);
    return result;
  }

 private:
  /// The answer is the same at every step, and may be costly to give.
  bool takes_ball(const Subproblem<S>& problem) const {
    if (takes_ball_ < 0) takes_ball_ = step_->assess(problem).refusal.empty() ? 1 : 0;
    return takes_ball_ == 1;
  }

  [[noreturn]] static void reject_radius(const Subproblem<S>& problem, double residual) {
    throw Error(
        "the radius {:.4g} is too small: no matrix comes nearer to the measurements than about "
        "{:.4g}. {}",
        problem.fit.radius, residual,
        radius_advice(residual, problem.op->norm_of(problem.op->measurements())));
  }

  /// Secant steps until the root is bracketed, and then the Illinois rule.
  StepResult<S> search(const Subproblem<S>& problem, const StepResult<S>& last) const {
    const auto known = last.diagnostics.find("lambda");
    double at = known == last.diagnostics.end() ? 0 : std::log(known->second);
    std::optional<Sample> before;
    std::optional<Sample> opposite;
    Index inner_iterations = 0;
    for (int trial = 0;; ++trial) {
      StepResult<S> result = step_->solve(with_penalty(problem, std::exp(at)), last);
      const double residual = problem.op->norm_of(problem.op->residual(result.x));
      const Sample now{at, std::log(std::max(residual / problem.fit.radius, 1e-300))};
      result.inner_iterations = inner_iterations += result.inner_iterations;
      result.diagnostics["lambda"] = std::exp(at);
      if (now.excess > 0 && at < -40 && known == last.diagnostics.end())
        reject_radius(problem, residual);
      const bool pinned = opposite && std::abs(opposite->at - at) < 1e-11;
      if (std::abs(now.excess) < 1e-11 || pinned || trial == 40 || std::abs(at) > 90) {
        if (now.excess > 1e-6)
          result.shortfall =
              fmt::format("ended {:.2g} outside the ball, relative to its radius", now.excess);
        return result;
      }

      if (before && (before->excess > 0) != (now.excess > 0)) {
        opposite = before;
      } else if (opposite) {
        opposite->excess /= 2;
      }
      const std::optional<Sample>& other = opposite ? opposite : before;
      const double slope = other ? (now.excess - other->excess) / (at - other->at) : 1;
      at -=
          opposite ? now.excess / slope : std::clamp(now.excess / std::max(slope, 1e-6), -8.0, 8.0);
      before = now;
    }
  }

  std::shared_ptr<const Step<S>> step_;
  mutable std::atomic<int> takes_ball_ = -1;
};

}  // namespace

template <Scalar S>
std::shared_ptr<const Step<S>> with_ball_search(std::shared_ptr<const Step<S>> step) {
  return std::make_shared<BallSearch<S>>(std::move(step));
}

template std::shared_ptr<const Step<double>> with_ball_search(std::shared_ptr<const Step<double>>);
template std::shared_ptr<const Step<Complex>> with_ball_search(
    std::shared_ptr<const Step<Complex>>);

}  // namespace irls
