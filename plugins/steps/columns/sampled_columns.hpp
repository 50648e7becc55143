// The step for sampled entries and a one-sided spectral weight.
#pragma once

#include "irls/linalg.hpp"
#include "irls/sampled.hpp"
#include "irls/step.hpp"

namespace irls {

template <Scalar S>
Assessment assess_sampled_columns(const Subproblem<S>& problem) {
  if (std::string why = problem.why_not_completion(); !why.empty()) return {why};
  const TangentForm<S>* form = problem.tangent_form();
  if (!form->separable) return {"needs a one-sided weight"};
  const Shape shape = problem.op->shape();
  const double m = problem.op->size();
  const double k = problem.expected_rank;
  const double lines = *form->separable == Axis::rows ? shape.rows : shape.cols;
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
        basis_(by_columns_ ? form_.u : form_.v),
        stiffness_((by_columns_ ? form_.left : form_.right).unaryExpr([&](double h) {
          return form_.stiffness(h);
        })),
        weights_(problem.data_weights()) {}

  Iterate<S> solve() const {
    const Index k = form_.rank();
    if (suits_dense_weight()) return solve_with_dense_weight();
    Matrix<S> coefficients = Matrix<S>::Zero(lines_.count(), k);
    // Batches pay while their blocks fit in cache. They need a block that is far from singular, so
    // a line with fewer samples than unknowns must have some stiffness.
    Index shortest_batched = std::numeric_limits<Index>::max();
    if constexpr (!is_complex<S>) {
      if (k > 0 && k <= 64) {
        solve_batched(coefficients);
        shortest_batched = stiffness_.minCoeff() > 1e-6 ? 0 : k;
      }
    }
    lines_.for_each_run(shortest_batched > k ? 20.0 * k * k : 1, [&](Index begin, Index end) {
      for (Index line = begin; line < end && k > 0; ++line) {
        if (lines_.length(line) < shortest_batched)
          coefficients.row(line) = solve_line(line).adjoint();
      }
    });

    const Matrix<S>& left = by_columns_ ? basis_ : coefficients;
    const Matrix<S>& right = by_columns_ ? coefficients : basis_;
    Vector<S> rest = y_ - sample_product<S>(*pattern_, left, right);
    scale_by(rest, weights_);
    return {left, right, pattern_, std::move(rest)};
  }

 private:
  /// With a basis about as wide as it is long, W is best formed, if it is well conditioned.
  bool suits_dense_weight() const {
    return 2 * form_.rank() > basis_.rows() && stiffness_.minCoeff() > 1e-7 && weights_.size() == 1;
  }

  /// I + basis · diag(factors) · basis*
  Matrix<S> identity_plus(const RealVector& factors) const {
    Matrix<S> result = Matrix<S>::Identity(basis_.rows(), basis_.rows());
    add_times_adjoint(result, Matrix<S>(basis_ * factors.asDiagonal()), basis_);
    return result;
  }

  /// Solves each line for its holes, W_hh x_h = −W_ho y, or for its samples, (W⁻¹_oo + Λ) z = y,
  /// whichever are fewer. Only an exact fit can use the holes.
  Iterate<S> solve_with_dense_weight() const {
    const Index side = basis_.rows();
    const bool by_holes = weights_(0) == 1 && 2 * y_.size() >= side * lines_.count() * 0.9;
    Matrix<S> x = Matrix<S>::Zero(side, lines_.count());
    pattern_->for_each([&](Index cell, Index row, Index col) {
      (by_columns_ ? x(row, col) : x(col, row)) =
          by_columns_ ? y_(cell) : Eigen::numext::conj(y_(cell));
    });
    const Matrix<S> matrix = identity_plus(
        by_holes ? RealVector(-(1 + stiffness_.array()).inverse()) : stiffness_.cwiseInverse());
    const Matrix<S> sides = by_holes ? Matrix<S>(-times(matrix, x)) : x;
    const double slack = 1 / weights_(0) - 1;

    lines_.for_each_run(0.1 * side * side + 200, [&](Index begin, Index end) {
      std::vector<Index> places;
      for (Index line = begin; line < end; ++line) {
        places.clear();
        for (Index i = 0, slot = lines_.start[line]; i < side; ++i) {
          const bool observed = slot < lines_.start[line + 1] && lines_.crossing[slot] == i;
          slot += observed;
          if (observed != by_holes) places.push_back(i);
        }
        const Index n = std::ssize(places);
        Matrix<S> system(n, n);
        Matrix<S> values(n, 1);
        for (Index j = 0; j < n; ++j) {
          for (Index i = j; i < n; ++i) system(i, j) = matrix(places[i], places[j]);
          system(j, j) += slack;
          values(j) = sides(places[j], line);
        }
        Cholesky<S>(std::move(system)).solve_in_place(values);
        for (Index j = 0; j < n; ++j) x(places[j], line) = values(j);
      }
    });
    if (!by_holes) x = times(matrix, x);
    return Iterate<S>(by_columns_ ? std::move(x) : Matrix<S>(x.adjoint()));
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

  void solve_batched(RealMatrix& coefficients) const {
    const bool uniform = weights_.size() == 1;
    const RealMatrix records = to_records<double>(basis_);
    RealMatrix sums = RealMatrix::Zero(records.rows(), lines_.count());
    Sweep<double> sweep{
        .width = form_.rank(), .given = y_.data(), .weights = uniform ? nullptr : weights_.data()};
    (by_columns_ ? sweep.u : sweep.v) = records.data();
    (by_columns_ ? sweep.to_columns : sweep.to_rows) = sums.data();
    run_sweep(*pattern_, sweep);
    solve_gram_blocks(lines_, sweep.weights, records, stiffness_ / (uniform ? weights_(0) : 1),
                      sums);
    add_records<double>(coefficients, sums);
  }

  std::shared_ptr<const Pattern> pattern_;
  const Vector<S>& y_;
  const TangentForm<S>& form_;
  bool by_columns_;
  const Lines& lines_;
  const Matrix<S>& basis_;
  RealVector stiffness_;
  RealVector weights_;
};

}  // namespace irls
