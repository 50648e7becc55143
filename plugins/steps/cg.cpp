#include "irls/kit/conjugate_gradients.hpp"
#include "irls/kit/row_space.hpp"
#include "irls/kit/splitting.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/step.hpp"

namespace {

using namespace irls;

/// A step of any fit as one constrained problem: minimise ⟨X, W X⟩ + ⟨s, V s⟩ subject to
/// A(X) − √λ s = y. Points stack X on s. W has tiny eigenvalues as ε → 0, but not on the null space
/// of the constraint, so conjugate gradients run there.
template <Scalar S>
class ConstrainedProblem {
 public:
  ConstrainedProblem(const Subproblem<S>& problem, Matrix<S> saved)
      : problem_(problem),
        op_(*problem.op->template as<LinearOperator<S>>()),
        n_(op_.shape().size()),
        total_scale_(total_scale(problem)),
        root_lambda_(std::sqrt(total_scale_ * (problem.residual.model ? 1 / problem.residual.scale
                                                                      : problem.fit.lambda))),
        rows_(op_, root_lambda_ * root_lambda_, std::move(saved)) {}

  const Matrix<S>& save() const { return rows_.save(); }
  Matrix<S> x_of(const Matrix<S>& point) const {
    return point.topRows(n_).reshaped(op_.shape().rows, op_.shape().cols);
  }

  /// A feasible point near x. A small residual is left to the projection, as √λ may be 0.
  Matrix<S> start_at(const Matrix<S>& x) const {
    Matrix<S> point = Matrix<S>::Zero(n_ + op_.size(), 1);
    point.topRows(n_) = x.reshaped();
    if (root_lambda_ > 0 && !x.isZero(0))
      point.bottomRows(op_.size()) = (op_.apply(x) - op_.measurements()) / root_lambda_;
    project(point, 1);
    return point;
  }

  /// Projects onto the constraint with the right-hand side y_factor · y.
  void project(Matrix<S>& point, double y_factor = 0) const {
    auto s = point.bottomRows(op_.size());
    const Vector<S> z =
        rows_.solve(op_.apply(x_of(point)) - root_lambda_ * s - y_factor * op_.measurements());
    point.topRows(n_) -= op_.adjoint(z).reshaped();
    s += root_lambda_ * z;
  }

  Matrix<S> projected_gradient(Matrix<S> point) const {
    point.topRows(n_) = problem_.apply_weight(x_of(point)).reshaped() / total_scale_;
    if (const auto& model = problem_.residual.model) {
      point.bottomRows(op_.size()) =
          model->template as<QuadraticModel<S>>()->apply(point.bottomRows(op_.size()));
    }
    project(point);
    return point;
  }

 private:
  static double total_scale(const Subproblem<S>& problem) {
    double sum = 0;
    for (const ScaledModel<S>& term : problem.terms) sum += term.scale;
    return sum;
  }

  const Subproblem<S>& problem_;
  const LinearOperator<S>& op_;
  Index n_;
  double total_scale_;
  double root_lambda_;
  RowSolver<S> rows_;
};

template <Scalar S>
class Cg final : public Step<S> {
 public:
  explicit Cg(const Parameters& parameters) : limits_(CgLimits::from(parameters)) {}

  bool takes_sets() const override { return true; }

  Assessment assess(const Subproblem<S>& problem) const override {
    if (needs_splitting(problem)) {
      Assessment split = assess_splitting(problem, {.inner = limits_});
      split.flops *= 10;  // for its tighter tolerance
      return split;
    }
    if (std::string why = problem.why_not_least_squares(); !why.empty()) return {why};
    const double m = problem.op->size();
    const double n = problem.op->shape().size();
    const double gram = RowSolver<S>::may_factorise(*problem.op) ? m * m : 0;
    // A transform costs a product of its own, and spreads the weight's eigenvalues.
    const double typical_steps = problem.has_transforms() ? 10'000 : 300;
    return {
        .flops =
            typical_steps *
            (2 * problem.op->flops() + n * (200 + 16.0 * problem.expected_rank) + 1e5 +
             (gram > 0 ? RowSolver<S>::solve_flops(*problem.op->template as<LinearOperator<S>>())
                       : 0)),
        .bytes = sizeof(S) * (16 * (n + m) + 4 * gram)};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    if (needs_splitting(problem)) return solve_by_splitting(problem, last, {.inner = limits_});
    const ConstrainedProblem<S> system(problem,
                                       last.memory.empty() ? Matrix<S>() : last.memory.front());
    Matrix<S> point = system.start_at(last.x.dense());
    Matrix<S> descent = -system.projected_gradient(point);
    system.project(descent);  // the first projection leaves rounding of the gradient's size

    CgLimits limits = limits_;
    limits.floor = 1e-16 * point.topRows(problem.op->shape().size()).norm();
    const CgResult<S> correction = conjugate_gradients<S>(
        std::move(descent), [&](const auto& p, auto& out) { out = system.projected_gradient(p); },
        [](const auto& r, auto& out) { out = r; }, limits);
    point += correction.x;
    system.project(point, 1);
    return {.x = Iterate<S>(system.x_of(point)),
            .inner_iterations = correction.steps,
            .memory = {system.save()}};
  }

 private:
  CgLimits limits_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Cg>({.name = "cg",
                   .summary = "Projected conjugate gradients. It takes any terms, and needs only "
                              "the operator's apply and adjoint.",
                   .parameters = CgLimits::declare()});
}
