#include "irls/kit/trust_region.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/step.hpp"

namespace {

using namespace irls;

/// Σ weight · (Φ(x) − y)² + ⟨x, W x⟩ + ω ‖x − centre‖² as one sum of squares.
class WeightedSystem {
 public:
  WeightedSystem(const Subproblem<double>& problem, double omega, const RealVector& centre)
      : op_(*problem.op->as<NonlinearOperator>()) {
    if (const auto* diagonal =
            problem.residual.model ? problem.residual.model->as<HasDiagonalForm>() : nullptr;
        diagonal && diagonal->diagonal_form().weights.size() > 0) {
      roots_ = (problem.residual.scale * diagonal->diagonal_form().weights).cwiseSqrt();
    } else {
      const double slack = problem.slack()(0);
      roots_.setConstant(op_.size(), slack > 0 ? 1 / std::sqrt(slack) : 1);
    }
    const Index n = centre.size();
    const Index term_rows = problem.terms.empty() ? 0 : n;
    linear_.setZero(term_rows + (omega > 0 ? n : 0), n);
    if (term_rows > 0) {
      for (Index j = 0; j < n; ++j)
        linear_.col(j).head(n) = problem.apply_weight(RealVector::Unit(n, j));
      const Svd<double> eigen = hermitian_eigen<double>(linear_.topRows(n));
      linear_.topRows(n) = eigen.values.cwiseMax(0).cwiseSqrt().asDiagonal() * eigen.u.transpose();
    }
    target_.setZero(linear_.rows());
    if (omega > 0) {
      linear_.bottomRows(n).diagonal().setConstant(std::sqrt(omega));
      target_.tail(n) = std::sqrt(omega) * centre;
    }
  }

  RealVector residual(const RealVector& x) const {
    RealVector stacked = op_.apply(x);
    stacked = roots_.cwiseProduct(stacked - op_.measurements());
    if (linear_.rows() == 0) return stacked;
    stacked.conservativeResize(op_.size() + linear_.rows());
    stacked.tail(linear_.rows()) = times(linear_, x) - target_;
    return stacked;
  }

  Linearisation linearised(const RealVector& x) const {
    Linearisation data = linearise(op_, x, roots_);
    if (linear_.rows() == 0) return data;
    Linearisation all{RealMatrix(data.along.size() + linear_.rows(), x.size()),
                      RealVector(data.along.size() + linear_.rows())};
    all.factor << data.factor, linear_;
    all.along << data.along, times(linear_, x) - target_;
    return all;
  }

  const FitTraits& bounds() const { return op_.traits(); }

  /// The rounding error of the sum of squares.
  double rounding(const RealVector& residual) const {
    const double data = roots_.cwiseProduct(op_.measurements())
                            .cwiseProduct(residual.head(op_.size()))
                            .cwiseAbs()
                            .sum();
    return 4e-15 *
           (data + residual.squaredNorm() + target_.norm() * residual.tail(target_.size()).norm());
  }

 private:
  const NonlinearOperator& op_;
  RealVector roots_;
  RealMatrix linear_;
  RealVector target_;
};

class LevenbergMarquardt final : public Step<double> {
 public:
  explicit LevenbergMarquardt(const Parameters& parameters)
      : omega_(parameters.real("omega")),
        tolerance_(parameters.real("tolerance")),
        max_steps_(parameters.integer("max_steps")),
        is_adaptive_(parameters.flag("adaptive")) {}

  Assessment assess(const Subproblem<double>& problem) const override {
    if (!problem.op->as<NonlinearOperator>()) return {"needs a nonlinear operator"};
    if (!problem.constraints.empty() || problem.fit.type == Fit::Type::ball)
      return {"takes no constraints and no ball fit"};
    if (problem.slack().size() == 0) return {"needs a diagonal weight on the residual"};
    for (const ScaledModel<double>& term : problem.terms) {
      if (!term.model->as<QuadraticModel<double>>()) return {"needs quadratic weights"};
      if (problem.slack()(0) == 0) return {"needs a penalty or robust fit beside a term"};
    }
    const double n = problem.op->shape().rows;
    const double rows = problem.op->size() + 2 * n;
    return {.flops = 200 * rows * n * n, .bytes = 48 * rows * n};
  }

  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const RealVector start =
        problem.op->as<NonlinearOperator>()->traits().within_bounds(last.x.dense());
    const WeightedSystem system(problem, omega_, start);
    TrustRegion region(system, start,
                       {tolerance_, max_steps_, is_adaptive_ && problem.residual.model});
    if (!region.has_finite_start())
      throw Breakdown("the model is not finite at the start, or its square is not");
    const LeastSquaresOutcome outcome = region.minimise();
    return {
        .x = Iterate<double>(region.x),
        .inner_iterations = outcome.steps,
        .shortfall = outcome.converged ? "" : fmt::format("reached max_steps = {}", max_steps_)};
  }

 private:
  double omega_;
  double tolerance_;
  Index max_steps_;
  bool is_adaptive_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<LevenbergMarquardt>(
      {.name = "levenberg-marquardt",
       .summary = "Weighted least squares for a nonlinear operator. With no robust fit, it is "
                  "plain least squares.",
       .parameters = {
           {.name = "omega",
            .range = Range::at_least(0),
            .fallback = 0.0,
            .help = "Adds omega ‖x − previous x‖², which makes the step locally convex."},
           {.name = "tolerance",
            .range = Range::at_least(0).below(1),
            .fallback = 1e-14,
            .help = "Stop when a step is this short, relative to x."},
           {.name = "max_steps",
            .type = Parameter::Type::integer,
            .range = Range::at_least(1),
            .fallback = 2000,
            .help = "The most trial steps in one solve."},
           {.name = "adaptive",
            .type = Parameter::Type::flag,
            .fallback = false,
            .help = "Under a robust fit, reweight after each Gauss-Newton step that does what it "
                    "promised."}}});
}
