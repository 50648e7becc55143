#include "irls/kit/row_space.hpp"
#include "irls/kit/splitting.hpp"
#include "irls/kit/weight_inverse.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// X = W⁻¹ A* z, with z from the dense system (A W⁻¹ A* + Λ) z = y. Its memory is A A*.
template <Scalar S>
class Direct final : public Step<S> {
 public:
  bool takes_sets() const override { return true; }

  Assessment assess(const Subproblem<S>& problem) const override {
    if (solves_for_x(problem)) {
      Assessment split = assess_splitting(problem, {.factorise = true});
      split.flops *= 10;  // `pcg` does the same wherever it pays.
      return split;
    }
    if (std::string why = problem.why_not_least_squares(); !why.empty()) return {why};
    const Shape shape = problem.op->shape();
    const double m = problem.op->size();
    const double n = shape.size();
    const double k = problem.expected_rank;
    const bool closed = WeightInverse<S>::has_closed_form(problem);
    const double sparse_roots = problem.tangent_form() ? 0 : n;
    const double roots = closed ? k * (shape.rows + shape.cols + k) + sparse_roots : n;
    const double dense = closed ? 0 : n * n;
    return {.flops = m * n * (30 + 6 * k) + m * m * (roots + m / 3) + dense * (n + 20 * m) +
                     row_gram_flops(*problem.op) / 10,
            .bytes = sizeof(S) * (4 * m * m + m * roots + 3 * dense + 10 * n)};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    if (solves_for_x(problem)) return solve_by_splitting(problem, last, {.factorise = true});
    const auto& op = *problem.op->template as<LinearOperator<S>>();
    const auto inverse = WeightInverse<S>::of(problem);
    Matrix<S> gram = last.remembers({{op.size(), op.size()}}) ? last.memory.front() : row_gram(op);

    Matrix<S> system = inverse->base() * gram;
    add_gram<S>(system, map_rows<S>(op, [&](const Matrix<S>& row) { return inverse->root(row); }));
    add_slack(problem, system);
    const Cholesky<S> cholesky(std::move(system));

    // The system's condition grows like (σ/ε)², so the result is refined against the data.
    Matrix<S> x = Matrix<S>::Zero(op.shape().rows, op.shape().cols);
    Vector<S> target = op.measurements();
    Vector<S> misfit = target;
    for (int round = 0; round < 3 && misfit.norm() > 2e-15 * target.norm(); ++round) {
      const Vector<S> z = cholesky.solve(misfit);
      x += inverse->solve(op.adjoint(z));
      target -= problem.apply_slack(z);
      misfit = target - op.apply(x);
    }
    StepResult<S> result{Iterate<S>(std::move(x))};
    result.memory.push_back(std::move(gram));
    return result;
  }

 private:
  /// Whether the system must have a row for each unknown instead.
  static bool solves_for_x(const Subproblem<S>& problem) {
    return problem.has_transforms() || needs_splitting(problem);
  }

  static void add_slack(const Subproblem<S>& problem, Matrix<S>& system) {
    const RealVector diagonal = problem.slack();
    for (Index k = 0; k < system.cols(); ++k) {
      if (diagonal.size() == 0) {
        system.col(k) += problem.apply_slack(Vector<S>::Unit(system.rows(), k));
      } else {
        system(k, k) += diagonal(diagonal.size() == 1 ? 0 : k);
      }
    }
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Direct>({.name = "direct",
                       .summary = "Factorises one dense system with a row for each measurement, or "
                                  "for each unknown if there are transforms or bounds. "
                                  "Exact, and cubic in their number."});
}
