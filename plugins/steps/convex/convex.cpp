#include "factored.hpp"
#include "irls/kit/radius_advice.hpp"
#include "irls/kit/row_space.hpp"
#include "irls/plugin/plugin.hpp"
#include "whole.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Convex final : public Step<S> {
 public:
  explicit Convex(const Parameters& parameters)
      : limits_{parameters.real("tolerance"), parameters.integer("max_steps")},
        method_(parameters.text("method")) {}

  Assessment assess(const Subproblem<S>& problem) const override {
    if (!problem.op->template as<LinearOperator<S>>()) return {"needs a linear operator"};
    if (problem.terms.size() != 1 ||
        !problem.terms.front().model->template as<HasLinearisedForm<S>>()) {
      return {"needs a single term with a linearised weight"};
    }
    if (problem.residual.model) return {"takes no robust fit"};
    const Stage<S> stage(problem);
    if (method_ == "factored" && !can_factor(stage)) {
      return {
          "can factor only PSD problems on sampled entries, with an exact or ball fit and "
          "constraints on entries or the trace"};
    }
    const double m = problem.op->size();
    const Shape shape = problem.op->shape();
    if (will_factor(stage))
      return {.flops = 1e4 * m * std::sqrt(m),
              .bytes = sizeof(S) * (8 * m + 10 * shape.rows * std::sqrt(m))};
    const double gram = RowSolver<S>::may_factorise(*problem.op) ? m * m : 0;
    return {.flops = 1e3 * (problem.op->flops() + 30.0 * shape.size() * shape.shorter()),
            .bytes = sizeof(S) * ((14 + 6.0 * stage.others.size()) * shape.size() + 5 * gram)};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    const Stage<S> stage(problem);
    StageSolution<S> solution = run(stage, last);
    if (solution.outcome == Outcome::infeasible) explain_infeasible(stage, solution);
    polish(stage, solution);

    const double nuclear_norm = svd_of_product(solution.left, solution.right).values.sum();
    const Matrix<S> credited =
        stage.form.credits.asDiagonal() * adjoint_times(stage.form.u, solution.left);
    const Iterate<S> x(solution.left, solution.right);
    double objective =
        problem.terms.front().scale *
        (nuclear_norm - inner<S>(credited, adjoint_times(stage.form.v, solution.right)));
    if (problem.fit.lambda > 0)
      objective += problem.op->residual(x).squaredNorm() / (2 * problem.fit.lambda);
    StepResult<S> result{.x = x,
                         .inner_iterations = solution.steps,
                         .diagnostics = {{"objective", objective},
                                         {"feasibility", solution.feasibility},
                                         {"optimality", solution.optimality}},
                         .memory = std::move(solution.memory)};

    if (solution.outcome == Outcome::out_of_steps) {
      result.shortfall = fmt::format(
          "reached max_steps = {} with feasibility {:.2g} and optimality {:.2g}. The constraints "
          "or the radius may leave almost no room",
          limits_.max_steps, solution.feasibility, solution.optimality);
    }
    return result;
  }

 private:
  static bool can_factor(const Stage<S>& stage) {
    return stage.psd && !stage.has_opaque_constraint && !stage.has_penalty() &&
           stage.op.template as<SamplesEntries>();
  }

  bool will_factor(const Stage<S>& stage) const {
    constexpr Index cheap_eigendecomposition = 60;
    return method_ == "factored" || (method_ == "auto" && can_factor(stage) &&
                                     stage.op.shape().rows > cheap_eigendecomposition);
  }

  StageSolution<S> run(const Stage<S>& stage, const StepResult<S>& last) const {
    return will_factor(stage) ? Factored<S>(stage, last).solve(limits_)
                              : solve_whole(stage, last, limits_);
  }

  /// The point at which a solver gave up breaks the constraints, so its distance is too hopeful.
  double workable_radius(Stage<S> stage, double distance) const {
    constexpr int most_tries = 20;
    stage.radius = std::max(distance, stage.radius);
    for (int n = 0; n < most_tries; ++n) {
      stage.radius *= 1.1;
      if (run(stage, {}).outcome == Outcome::solved) break;
    }
    return stage.radius;
  }

  /// Tries again without the fit, to tell which is at fault.
  [[noreturn]] void explain_infeasible(const Stage<S>& stage, const StageSolution<S>& stuck) const {
    Stage<S> unfitted = stage;
    unfitted.radius = HUGE_VAL;
    if (stage.has_penalty() || run(unfitted, {}).outcome == Outcome::infeasible) {
      throw Error("the constraints are infeasible: no matrix meets them all");
    }
    const double distance = stage.op.residual(Iterate<S>(stuck.left, stuck.right)).norm();
    const double size = stage.op.measurements().norm();
    const std::string nearest = fmt::format("the nearest found is about {:.3g} away. {}", distance,
                                            radius_advice(workable_radius(stage, distance), size));
    if (stage.problem.fit.type != Fit::Type::ball) {
      throw Error(
          "the exact fit is infeasible: no matrix that meets the constraints matches the "
          "measurements; {}, in a ball fit",
          nearest);
    }
    throw Error(
        "the radius {:.3g} is too small: no matrix that meets the constraints comes that near the "
        "measurements; {}",
        stage.radius, nearest);
  }

  StageLimits limits_;
  std::string method_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Convex>(
      {.name = "convex",
       .summary =
           "Minimises a linearised nuclear norm under constraints, warm-started between stages.",
       .parameters = {{.name = "tolerance",
                       .range = Range::above(0).below(1),
                       .fallback = 1e-7,
                       .help = "On the relative feasibility and optimality residuals."},
                      {.name = "max_steps",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1),
                       .fallback = 20000,
                       .help = "The most inner iterations in one stage."},
                      {.name = "method",
                       .type = Parameter::Type::text,
                       .choices = {"auto", "admm", "factored"},
                       .fallback = "auto",
                       .help = "`factored` writes a PSD matrix as F F*, and is chosen from 61 rows "
                               "on where it applies."}}});
}
