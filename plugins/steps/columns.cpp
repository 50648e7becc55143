#include "irls/linalg.hpp"
#include "irls/plugin.hpp"
#include "irls/sampled.hpp"
#include "irls/step.hpp"

namespace {

using namespace irls;

/// The b that minimises ‖F b − y‖² + b* diag(stiffness) b. By the Woodbury identity the system can
/// have a row for each unknown or for each sample; the smaller one is also the better conditioned.
template <Scalar S>
Matrix<S> ridge_solve(const Matrix<S>& f, const Matrix<S>& y, const RealVector& stiffness) {
  if (f.rows() >= f.cols()) {
    Matrix<S> gram = adjoint_times(f, f);
    gram.diagonal() += stiffness;
    return Cholesky<S>(std::move(gram)).solve(adjoint_times(f, y));
  }
  const Matrix<S> scaled = f * stiffness.cwiseInverse().asDiagonal();
  Matrix<S> kernel = times_adjoint(scaled, f);
  kernel.diagonal().array() += 1;
  return adjoint_times(scaled, Cholesky<S>(std::move(kernel)).solve(y));
}

/// With W(Z) = L Z each column is a ridge regression on its observed rows of U. With W(Z) = Z R
/// the same holds for the columns of X*.
template <Scalar S>
class Columns final : public Step<S> {
 public:
  Assessment assess(const Subproblem<S>& problem) const override {
    if (std::string why = problem.why_not_least_squares(); !why.empty()) return {why};
    if (!problem.op->template as<SamplesEntries>())
      return {"needs an operator that samples entries"};
    const TangentForm<S>* form = problem.tangent_form();
    if (!form || !form->separable) return {"needs a single term with a one-sided weight"};
    const Shape shape = problem.op->shape();
    const double m = problem.op->size();
    const double k = problem.expected_rank;
    const double lines = *form->separable == Axis::rows ? shape.rows : shape.cols;
    const double order = std::min(k, m / lines);
    return {.flops = 4 * m * k * order + lines * (order * order * order + 3e4),
            .bytes = sizeof(S) * (5 * m + 8 * k * (shape.rows + shape.cols))};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& /*last*/) const override {
    const auto& pattern = problem.op->template as<SamplesEntries>()->pattern();
    const Vector<S>& y = problem.op->measurements();
    const TangentForm<S>& form = *problem.tangent_form();
    const bool by_columns = form.separable == Axis::columns;
    const Lines& lines = pattern->lines(*form.separable);
    const Matrix<S>& basis = by_columns ? form.u : form.v;
    const RealVector stiffness = (by_columns ? form.left : form.right).unaryExpr([&](double h) {
      return form.stiffness(h);
    });
    const RealVector weights = problem.data_weights();

    const Index k = form.rank();
    Matrix<S> coefficients(lines.count(), k);
    lines.for_each_run(20.0 * k * k, [&](Index begin, Index end) {
      for (Index line = begin; line < end; ++line) {
        Matrix<S> rows(lines.length(line), k);
        Matrix<S> values(rows.rows(), 1);
        for (Index i = 0, slot = lines.start[line]; i < rows.rows(); ++i, ++slot) {
          const Index cell = lines.cell[slot];
          const double root = std::sqrt(weights(weights.size() == 1 ? 0 : cell));
          rows.row(i) = root * basis.row(lines.crossing[slot]);
          values(i) = root * (by_columns ? y(cell) : Eigen::numext::conj(y(cell)));
        }
        coefficients.row(line) = ridge_solve(rows, values, stiffness).adjoint();
      }
    });

    const Matrix<S>& left = by_columns ? basis : coefficients;
    const Matrix<S>& right = by_columns ? coefficients : basis;
    Vector<S> rest = y - sample_product<S>(*pattern, left, right);
    scale_by(rest, weights);
    return {Iterate<S>(left, right, pattern, std::move(rest))};
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Columns>(
      {.name = "columns",
       .summary = "One small exact solve for each column (or row), in parallel. For one-sided "
                  "weights."});
}
