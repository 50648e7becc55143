#include "irls/kit/normal_matrix.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/step.hpp"
#include "irls/plugin/transform.hpp"

namespace {

using namespace irls;

class NormalCholesky final : public Step<double> {
 public:
  Solves solves(Fit::Type /*fit*/, Limit /*limit*/) const override { return Solves::limit; }

  Assessment assess(const Subproblem<double>& problem) const override {
    const auto is_ridge = [](const ScaledModel<double>& term) {
      return term.penalty && term.penalty->quadratic() > 0;
    };
    if (problem.limit < Limit::convex || problem.fit.lambda == 0 || !problem.constraints.empty() ||
        !std::ranges::all_of(problem.terms, is_ridge))
      return {"needs a loss or a penalty fit, no constraint, and no terms but squares"};
    const bool is_design = plain_of(*problem.op).as<IsDesign>() != nullptr;

    const double n = problem.op->shape().size();
    const double rows = is_design ? 0 : problem.op->size();
    const double flops = problem.op->flops() / 20 + rows * n * n + n * n * n / 3;
    // Other steps use what structure an operator under a ridge has.
    if (!is_design && !problem.terms.empty() && n > 2000)
      return {"takes terms only on a design, or on up to 2000 unknowns"};
    return {.flops = is_design || problem.terms.empty() ? flops : HUGE_VAL,
            .bytes = 8 * n * (4 * n + 2 * rows)};
  }

  /// It solves for the move from the last X, so what is dropped stays where it is.
  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const auto& op = *problem.op->as<LinearOperator<double>>();
    const Operator<double>& plain = plain_of(op);
    const auto* weighted = op.as<HasWeightedForm<double>>();
    const RealVector weights =
        weighted ? RealVector(weighted->factors().cwiseAbs2()) : RealVector::Ones(op.size());
    RealMatrix x = last.x.dense();
    NormalEquations sums = normal_equations(
        plain, {}, weights,
        x.isZero(0) ? plain.measurements() : RealVector(plain.measurements() - plain.apply(x)));
    const RealMatrix ridge = ridge_of(problem);
    if (ridge.size() > 0) sums.gram += ridge;
    const GramFactor factor(std::move(sums.gram));
    // The normal equations square the condition, and refinement wins those digits back.
    const int rounds = factor.least_pivot < 1e-4 ? 3 : 1;
    for (int round = 0; round < rounds; ++round) {
      if (round > 0) sums.pull = op.adjoint(op.measurements() - op.apply(x)).reshaped();
      if (ridge.size() > 0) sums.pull -= times(ridge, RealVector(x.reshaped()));
      x.reshaped() += factor.solve(sums.pull).reshaped();
    }
    return {.x = Iterate<double>(std::move(x)), .inner_iterations = rounds, .gap = 0};
  }

 private:
  static const Operator<double>& plain_of(const Operator<double>& op) {
    const auto* weighted = op.as<HasWeightedForm<double>>();
    return weighted ? *weighted->plain() : op;
  }

  /// λ times the Hessian of the terms, or empty.
  static RealMatrix ridge_of(const Subproblem<double>& problem) {
    const Shape shape = problem.op->shape();
    RealMatrix sum = RealMatrix::Zero(problem.terms.empty() ? 0 : shape.size(), shape.size());
    for (const ScaledModel<double>& term : problem.terms) {
      const auto* form = term.model->as<HasTransformedForm<double>>();
      const double factor = term.penalty ? 2 * problem.fit.lambda * term.penalty->quadratic() : 0;
      for (Index j = 0; j < shape.size(); ++j) {
        RealMatrix column = RealMatrix::Zero(shape.rows, shape.cols);
        column(j) = factor;
        if (form) column = form->transform().adjoint(form->transform().apply(column), shape);
        sum.col(j) += column.reshaped();
      }
    }
    return sum;
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<NormalCholesky>(
      {.name = "cholesky",
       .summary = "The normal equations of a regression with no term, or with a ridge. A column "
                  "that the earlier ones explain gets 0."});
}
