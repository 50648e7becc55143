// The step for sampled entries and a one-sided spectral weight.
#pragma once

#include "dense_lines.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/sampled.hpp"
#include "irls/plugin/step.hpp"

namespace irls {

template <Scalar S>
Assessment assess_sampled_columns(const Subproblem<S>& problem) {
  if (std::string why = problem.why_not_completion(); !why.empty()) return {why};
  const TangentForm<S>* form = problem.tangent_form();
  if (!form->separable) return {"needs a one-sided weight"};
  const Shape shape = problem.op->shape();
  const double m = problem.op->size();
  const double k = problem.expected_rank;
  const double lines =
      *form->separable == Axis::rows ? shape.rows : problem.op->shard().own(shape).cols;
  const double order = std::min(k, m / lines);
  return {.flops = 4 * m * k * order + lines * (order * order * order + 3e4),
          .bytes = sizeof(S) * (5 * m + 8 * k * (shape.rows + shape.cols))};
}

/// With W(Z) = L Z each column is a ridge regression on its observed rows of U. With W(Z) = Z R
/// the same holds for the columns of X*.
template <Scalar S>
class LineRegressions {
 public:
  explicit LineRegressions(const Subproblem<S>& problem)
      : pattern_(problem.op->template as<SamplesEntries>()->pattern()),
        y_(problem.op->measurements()),
        form_(*problem.tangent_form()),
        by_columns_(form_.separable == Axis::columns),
        lines_(pattern_->lines(*form_.separable)),
        gathered_u_(
            is_shared()
                ? Matrix<S>(
                      gather_rows<S>(pattern_->shard(), Matrix<S>(form_.u.transpose())).transpose())
                : Matrix<S>()),
        basis_(is_shared()   ? gathered_u_
               : by_columns_ ? form_.u
                             : form_.v),
        stiffness_((by_columns_ ? form_.left : form_.right).unaryExpr([&](double h) {
          return form_.stiffness(h);
        })),
        weights_(problem.data_weights()),
        epsilon_(problem.terms.front().epsilon) {}

  StepResult<S> solve(const StepResult<S>& last, bool with_uncertainty) const {
    const Index k = form_.rank();
    if (suits_dense_weight()) {
      const Shape shape = pattern_->shape();
      with_uncertainty = with_uncertainty && by_columns_ == (shape.rows < shape.cols);
      Vector<S> mean = Vector<S>::Zero(basis_.rows());
      // Only this branch returns a whole matrix, and then the weight is about its mean line.
      if (with_uncertainty && last.x.is_whole()) {
        const Matrix<S> shares = Matrix<S>::Constant(lines_.count(), 1, 1.0 / lines_.count());
        mean = by_columns_ ? last.x.times(shares) : last.x.adjoint_times(shares);
      }
      return DenseLines<S>(*pattern_, *form_.separable, y_, 1 / weights_(0) - 1, std::move(mean))
          .solve(basis_, stiffness_, epsilon_, with_uncertainty);
    }
    Matrix<S> coefficients = Matrix<S>::Zero(lines_.count(), k);
    // Batches pay while their blocks fit in cache. They need a block that is far from singular, so
    // a line with fewer samples than unknowns must have some stiffness.
    Index shortest_batched = std::numeric_limits<Index>::max();
    if constexpr (!is_complex<S>) {
      if (k > 0 && k <= 64) {
        const bool uniform = weights_.size() == 1;
        coefficients =
            regress_lines(*pattern_, *form_.separable, y_, uniform ? nullptr : weights_.data(),
                          basis_, stiffness_ / (uniform ? weights_(0) : 1));
        shortest_batched = stiffness_.minCoeff() > 1e-6 ? 0 : k;
      }
    }
    lines_.for_each_run(shortest_batched > k ? 20.0 * k * k : 1, [&](Index begin, Index end) {
      for (Index line = begin; line < end && k > 0; ++line) {
        if (lines_.length(line) < shortest_batched)
          coefficients.row(line) = solve_line(line).adjoint();
      }
    });

    const Matrix<S>& left = by_columns_ ? form_.u : coefficients;
    const Matrix<S>& right = by_columns_ ? coefficients : basis_;
    Vector<S> rest = y_ - sample_product<S>(*pattern_, left, right);
    scale_by(rest, weights_);
    return {Iterate<S>(left, right, pattern_, std::move(rest))};
  }

 private:
  bool is_shared() const { return pattern_->shard().is_shared(); }

  /// With a basis about as wide as it is long, W is best formed, if it is well conditioned.
  bool suits_dense_weight() const {
    return !is_shared() && 2 * form_.rank() > basis_.rows() && stiffness_.minCoeff() > 1e-9 &&
           weights_.size() == 1;
  }

  Matrix<S> solve_line(Index line) const {
    Matrix<S> rows(lines_.length(line), form_.rank());
    Matrix<S> values(rows.rows(), 1);
    for (Index i = 0, slot = lines_.start[line]; i < rows.rows(); ++i, ++slot) {
      const Index cell = lines_.cell[slot];
      const double root = std::sqrt(weights_(weights_.size() == 1 ? 0 : cell));
      rows.row(i) = root * basis_.row(lines_.crossing[slot]);
      values(i) = root * (by_columns_ ? y_(cell) : Eigen::numext::conj(y_(cell)));
    }
    return ridge_solve(rows, values, stiffness_);
  }

  std::shared_ptr<const Pattern> pattern_;
  const Vector<S>& y_;
  const TangentForm<S>& form_;
  bool by_columns_;
  const Lines& lines_;
  Matrix<S> gathered_u_;
  const Matrix<S>& basis_;
  RealVector stiffness_;
  RealVector weights_;
  double epsilon_;
};

}  // namespace irls
