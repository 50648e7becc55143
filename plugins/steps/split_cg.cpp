// The harmonic weight of a whole spectrum, at the cost of its leading part.
//
// W⁻¹(Z) = (L Z + Z R) / 2 is split into a part on the tangent space of the few directions where L
// and R are large, and a rest B whose eigenvalues are at most 2. With c · I in place of B, the step
// is that of tangent-cg. What this leaves of the data is solved for in the same way, and so on.
#include "irls/plugin/plugin.hpp"
#include "tangent_cg/tangent_step.hpp"

namespace {

using namespace irls;

template <Scalar S>
class SplitWeight {
 public:
  explicit SplitWeight(const TangentForm<S>& form) {
    const RealVector inverses = form.core.diagonal().cwiseInverse();
    const Index last = form.rank() - 1;
    const RealVector bounded = inverses.cwiseMin(bound);
    left_ = side(form.u, bounded, 2 / form.right(last) - inverses(last));
    right_ = side(form.v, bounded, 2 / form.left(last) - inverses(last));
    // Above half the bound, the rounds converge whatever was sampled.
    level_ =
        std::max(0.55 * bound, std::real(left_.diagonal().mean() + right_.diagonal().mean()) / 2);

    const Index k = (inverses.array() > bound).count();
    const RealVector excess = (inverses.head(k).array() - bound) / (2 * level_);
    const RealVector factors = (1 + excess.array()).inverse();
    leading = {form.u.leftCols(k),
               form.v.leftCols(k),
               form.singular_values.head(k),
               RealMatrix(k, k),
               factors,
               factors};
    for (Index j = 0; j < k; ++j) leading.core.col(j) = (1 + excess(j) + excess.array()).inverse();
  }

  double level() const { return level_; }

  /// B(Z) / c, for the Z that has `values` at the pattern's cells.
  Matrix<S> spread(const std::shared_ptr<const Pattern>& pattern, const Vector<S>& values) const {
    const Iterate<S> z(Matrix<S>(left_.rows(), 0), Matrix<S>(right_.rows(), 0), pattern,
                       values / (2 * level_));
    return z.times(right_) + z.adjoint_times(left_).adjoint();
  }

  /// The same at those cells alone.
  Vector<S> spread_on(const Pattern& pattern, const Vector<S>& values) const {
    Vector<S> result = Vector<S>::Zero(values.size());
    for (const Axis axis : {Axis::columns, Axis::rows}) {
      const Lines& lines = pattern.lines(axis);
      const Matrix<S>& side = axis == Axis::columns ? left_ : right_;
      lines.for_each_run(8.0 * pattern.size() / lines.count(), [&](Index first, Index end) {
        for (Index line = first; line < end; ++line) {
          const Index start = lines.start[line];
          const std::span cells(lines.cell.data() + start, lines.length(line));
          Vector<S> own(cells.size());
          for (Index n = 0; n < own.size(); ++n) own(n) = values(cells[n]) / (2 * level_);
          // Along a row, Z R is the conjugate of R times the conjugate of that row.
          if (axis == Axis::rows) own = own.conjugate();
          own = block_times(side, lines.crossing.data() + start, own);
          if (axis == Axis::rows) own = own.conjugate();
          for (Index n = 0; n < own.size(); ++n) result(cells[n]) += own(n);
        }
      });
    }
    return result;
  }

  /// The weight whose inverse is I plus the large part of W⁻¹ / c.
  TangentForm<S> leading;

 private:
  static constexpr double bound = 2;

  /// The block of a Hermitian matrix on these rows and columns, times z.
  static Vector<S> block_times(const Matrix<S>& matrix, const std::int32_t* places,
                               const Vector<S>& z) {
    Vector<S> product(z.size());
    for (Index j = 0; j < z.size(); ++j) {
      const S* column = &matrix(0, places[j]);
      const S factor = z(j);
      S sum = column[places[j]] * factor;
      for (Index i = 0; i < j; ++i) {
        const S entry = column[places[i]];
        product(i) += entry * factor;
        sum += Eigen::numext::conj(entry) * z(i);
      }
      product(j) = sum;
    }
    return product;
  }

  /// The matrix with these eigenvalues on the basis, and `outside` elsewhere.
  static Matrix<S> side(const Matrix<S>& basis, const RealVector& eigenvalues, double outside) {
    outside = std::clamp(outside, 0.0, 1.0);
    Matrix<S> result = times_adjoint(
        Matrix<S>(basis * RealVector(eigenvalues.array() - outside).asDiagonal()), basis);
    result.diagonal().array() += outside;
    return result;
  }

  Matrix<S> left_;
  Matrix<S> right_;
  double level_ = 1;
};

template <Scalar S>
class SplitCg final : public Step<S> {
 public:
  explicit SplitCg(const Parameters& parameters) : limits_(CgLimits::from(parameters)) {}

  Assessment assess(const Subproblem<S>& problem) const override {
    if (std::string why = problem.why_not_completion(); !why.empty()) return {why};
    if (!problem.tangent_form()->inverse_is_sum) return {"needs the harmonic weight"};
    const Shape shape = problem.op->shape();
    const double m = problem.op->size();
    const double k = std::min<double>(
        problem.terms.front().order.value_or(problem.expected_rank) + 2, problem.expected_rank);
    const double lines = shape.rows + shape.cols;
    const double squares = std::pow(shape.rows, 2) + std::pow(shape.cols, 2);
    constexpr double typical_steps = 100;
    return {.flops = 4 * squares * shape.shorter() + 4 * (4 * m * k * k + lines * k * k * k) +
                     typical_steps * (20 * m * k + 10 * lines * k * k + 1e5),
            .bytes = sizeof(S) * (4 * squares + 3 * shape.size() + 8 * m + 2 * lines * k * k)};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& /*last*/) const override {
    if (problem.tangent_form()->rank() == 0) return solve_tangent_step<S, S>(problem, limits_);
    const auto& pattern = problem.op->template as<SamplesEntries>()->pattern();
    SplitWeight<S> weight(*problem.tangent_form());
    const RealVector g =
        (1 + problem.slack().array() * (problem.terms.front().scale / weight.level())).inverse();
    const Shape shape = problem.op->shape();
    Matrix<S> x = Matrix<S>::Zero(shape.rows, shape.cols);
    Vector<S> sparse = Vector<S>::Zero(pattern->size());
    Vector<S> data = problem.op->measurements();
    // The loop gains up to a factor ε/σ₁ in an iteration, and the solve must keep up with that.
    const double gain = problem.terms.front().epsilon / problem.tangent_form()->singular_values(0);
    const double tolerance = std::max(std::min(limits_.reduction, 0.03 * gain), 1e-13);
    CgLimits limits{.reduction = tolerance, .max_steps = limits_.max_steps};
    StepResult<S> result;
    const double rounding = 1e-17 * data.norm();
    constexpr int most_rounds = 200;
    for (int round = 0; round < most_rounds; ++round) {
      const StepResult<S> part = solve_tangent_step<S, S>(pattern, data, weight.leading, g, limits);
      result.inner_iterations += part.inner_iterations;
      add_times_adjoint(x, part.x.left(), part.x.right());
      sparse += part.x.sparse();
      data = part.x.sparse() - weight.spread_on(*pattern, part.x.sparse());
      const double goal = std::max(tolerance * sparse.norm(), rounding);
      if (data.norm() <= goal) break;
      limits.reduction = std::min(0.05, goal / data.norm());
      weight.leading.singular_values.setZero();
    }
    x += weight.spread(pattern, sparse);
    scale_by(data, g);
    pattern->for_each([&](Index cell, Index row, Index col) { x(row, col) += data(cell); });
    result.x = Iterate<S>(std::move(x));
    return result;
  }

 private:
  CgLimits limits_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  std::vector<Parameter> parameters = CgLimits::declare();
  parameters.front().fallback = 1e-3;
  plugins.add<SplitCg>(
      {.name = "split-cg",
       .summary =
           "Completion with a harmonic weight on every singular value, as in the `sum` form, "
           "by a few tangent-space solves at the leading rank.",
       .parameters = parameters});
}
