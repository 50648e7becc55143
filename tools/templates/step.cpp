#include "irls/plugin/step.hpp"

#include "irls/kit/row_space.hpp"
#include "irls/kit/weight_inverse.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

/// X = W⁻¹ A* (A W⁻¹ A* + Λ)⁻¹ y, written out.
template <irls::Scalar S>
struct MyStep final : irls::Step<S> {
  /// "auto" takes the step that claims the fewest flops.
  irls::Assessment assess(const irls::Subproblem<S>& problem) const override {
    const double m = problem.op->size();
    const double n = problem.op->shape().size();
    return {.refusal = problem.why_not_least_squares(),
            .flops = m * m * m + 1e3 * m * n * n,
            .bytes = 48 * (m * m + n * n)};
  }

  irls::StepResult<S> solve(const irls::Subproblem<S>& problem,
                            const irls::StepResult<S>& /*last*/) const override {
    const auto& op = *problem.op->template as<irls::LinearOperator<S>>();
    const auto inverse = irls::WeightInverse<S>::of(problem);
    irls::Matrix<S> system = irls::map_rows<S>(
        op, [&](const irls::Matrix<S>& row) { return op.apply(inverse->solve(row)); });
    for (irls::Index k = 0; k < op.size(); ++k)
      system.col(k) += problem.apply_slack(irls::Vector<S>::Unit(op.size(), k));
    return {irls::Iterate<S>(
        inverse->solve(op.adjoint(irls::Cholesky<S>(system).solve(op.measurements()))))};
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MyStep>(
      {.name = "my-plugin", .summary = "The weighted least-squares step, by its formula."});
}
