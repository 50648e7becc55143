#include "irls/linalg.hpp"
#include "irls/parallel.hpp"
#include "irls/plugin.hpp"
#include "irls/step.hpp"

namespace {

using namespace irls;

/// X = W⁻¹ A* z, with z from the dense system (A W⁻¹ A* + Λ) z = y.
template <Scalar S>
class Direct final : public Step<S> {
 public:
  Assessment assess(const Subproblem<S>& problem) const override {
    if (std::string why = problem.why_not_least_squares(); !why.empty()) return {why};
    if (problem.terms.size() > 1) return {"takes one term only"};
    const double m = problem.op->size();
    const double n = problem.op->shape().size();
    return {.flops = m * n * (100 + 20.0 * problem.expected_rank) + m * m * m / 3,
            .bytes = sizeof(S) * (2 * m * m + 10 * n)};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& /*last*/) const override {
    const auto& op = *problem.op->template as<LinearOperator<S>>();
    const auto& weight = *problem.terms.front().model->template as<QuadraticModel<S>>();
    const Index m = op.size();
    const RealVector slack = problem.terms.front().scale * problem.slack();

    Matrix<S> system(m, m);
    parallel_for(m, grain_for(100.0 * op.shape().size()), [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) {
        system.col(k) = op.apply(weight.solve(op.adjoint(Vector<S>::Unit(m, k))));
        system(k, k) += slack(slack.size() == 1 ? 0 : k);
      }
    });
    const Cholesky<S> cholesky(std::move(system));

    // The system's condition grows like (σ/ε)², so the result is refined against the data.
    Matrix<S> x = Matrix<S>::Zero(op.shape().rows, op.shape().cols);
    Vector<S> target = op.measurements();
    for (int round = 0; round < 3; ++round) {
      Vector<S> z = cholesky.solve(target - op.apply(x));
      x += weight.solve(op.adjoint(z));
      scale_by(z, slack);
      target -= z;
    }
    return {Iterate<S>(std::move(x))};
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Direct>(
      {.name = "direct",
       .summary =
           "Factorises one dense system with a row for each measurement. Exact, and cubic in "
           "their number."});
}
