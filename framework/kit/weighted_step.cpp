#include "kit/weighted_step.hpp"

#include <array>
#include <atomic>

#include "plugin/step.hpp"

namespace irls {
namespace {

/// The same problem on the plain operator. Nothing where the weights fit into no part of it.
template <Scalar S>
std::optional<Subproblem<S>> plain_form(Subproblem<S> problem, bool solves_limit) {
  const auto* weighted = problem.op->template as<HasWeightedForm<S>>();
  if (!weighted) return std::nullopt;
  const RealVector& factors = weighted->factors();
  problem.op = weighted->plain().get();
  Fit& fit = problem.fit;
  if (fit.type == Fit::Type::exact) return problem;
  if (factors.minCoeff() == factors.maxCoeff() && !problem.residual.model) {
    fit.lambda /= factors(0) * factors(0);
    fit.radius /= factors(0);
    return problem;
  }
  // Other operators lose nothing by scaled rows, and the limit has no weights.
  const RealVector slack = problem.slack();
  if (!problem.op->template as<SamplesEntries>() || solves_limit || slack.size() == 0 ||
      slack(0) == 0 || !problem.why_not_least_squares().empty())
    return std::nullopt;
  RealVector weights = factors.cwiseAbs2();
  scale_by<double>(weights, slack.cwiseInverse());
  const double largest = weights.maxCoeff();
  fit = {Fit::Type::robust};
  problem.residual = {largest, diagonal_model<S>({Structure::entries, weights / largest}), 0};
  return problem;
}

template <Scalar S>
class WeightedStep final : public Step<S> {
 public:
  explicit WeightedStep(std::shared_ptr<const Step<S>> step) : step_(std::move(step)) {
    this->label = step_->label;
  }

  Assessment assess(const Subproblem<S>& problem) const override {
    return step_->assess(form_for(problem));
  }
  bool takes_sets() const override { return step_->takes_sets(); }
  Solves solves(Fit::Type fit, Limit limit) const override { return step_->solves(fit, limit); }
  std::vector<std::string> ignored_keys(Solves what) const override {
    return step_->ignored_keys(what);
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    return take_step(*step_, form_for(problem), last);
  }

 private:
  /// The step's answer depends only on the kind of fit, and may be costly to give.
  Subproblem<S> form_for(const Subproblem<S>& problem) const {
    std::optional<Subproblem<S>> plain =
        plain_form(problem, solves(problem.fit.type, problem.limit) == Solves::limit);
    if (!plain) return problem;
    std::atomic<int>& answer = answers_[static_cast<int>(problem.fit.type)];
    if (answer == 0) answer = step_->assess(*plain).refusal.empty() ? 1 : -1;
    return answer > 0 ? std::move(*plain) : problem;
  }

  std::shared_ptr<const Step<S>> step_;
  mutable std::array<std::atomic<int>, 5> answers_{};
};

}  // namespace

template <Scalar S>
std::shared_ptr<const Step<S>> with_plain_measurements(std::shared_ptr<const Step<S>> step) {
  return std::make_shared<WeightedStep<S>>(std::move(step));
}

template std::shared_ptr<const Step<double>> with_plain_measurements(
    std::shared_ptr<const Step<double>>);
template std::shared_ptr<const Step<Complex>> with_plain_measurements(
    std::shared_ptr<const Step<Complex>>);

}  // namespace irls
