// The step for sampled entries and a one-sided weight that is small enough to form.
#pragma once

#include <map>
#include <mutex>

#include "irls/linalg/dense.hpp"
#include "irls/plugin/step.hpp"

namespace irls {

/// Solves each line for its holes, W_hh x_h = −W_ho y, or for its samples, (W⁻¹_oo + Λ) z = y,
/// whichever are fewer. Only an exact fit can use the holes. Rows are handled as columns of X*.
template <Scalar S>
class DenseLines {
 public:
  /// `mean` is the line about which the weight is centred.
  DenseLines(const Pattern& pattern, Axis axis, const Vector<S>& y, double slack, Vector<S> mean)
      : lines_(pattern.lines(axis)),
        by_columns_(axis == Axis::columns),
        slack_(slack),
        mean_(std::move(mean)),
        by_holes_(slack == 0 && y.size() >= 0.45 * pattern.shape().size()),
        x_(Matrix<S>::Zero(pattern.shape().size() / lines_.count(), lines_.count())) {
    pattern.for_each([&](Index cell, Index row, Index col) {
      (by_columns_ ? x_(row, col) : x_(col, row)) =
          by_columns_ ? y(cell) - mean_(row) : Eigen::numext::conj(y(cell)) - mean_(col);
    });
  }

  /// For W⁻¹ = I + basis · diag(1 / stiffness) · basis*, built at `epsilon`.
  StepResult<S> solve(const Matrix<S>& basis, const RealVector& stiffness, double epsilon,
                      bool with_uncertainty) && {
    const Index side = x_.rows();
    const RealVector factors =
        by_holes_ ? RealVector(-(1 + stiffness.array()).inverse()) : stiffness.cwiseInverse();
    Matrix<S> matrix = Matrix<S>::Identity(side, side);  // W, or W⁻¹
    add_times_adjoint(matrix, Matrix<S>(basis * factors.asDiagonal()), basis);
    const Matrix<S> right_sides = by_holes_ ? Matrix<S>(-times(matrix, x_)) : x_;

    std::map<Index, Matrix<S>> inverse_sums;  // by run, so that they add up in a fixed order
    std::mutex mutex;
    lines_.for_each_run(with_uncertainty ? 20 : 0.1 * side * side + 200,
                        [&](Index begin, Index end) {
                          Matrix<S> sum = Matrix<S>::Zero(with_uncertainty ? side : 0, side);
                          for (Index line = begin; line < end; ++line)
                            solve_line(line, matrix, right_sides, sum);
                          const std::lock_guard lock(mutex);
                          if (begin < end) inverse_sums[begin] = std::move(sum);
                        });

    if (!by_holes_) x_ = times(matrix, x_);
    x_.colwise() += mean_;
    StepResult<S> result{Iterate<S>(by_columns_ ? std::move(x_) : Matrix<S>(x_.adjoint()))};
    if (with_uncertainty) {
      Matrix<S> sum = Matrix<S>::Zero(side, side);
      for (const auto& part : inverse_sums) sum += part.second;
      if (!by_holes_) sum = lines_.count() * matrix - times(matrix, times(sum, matrix));
      spectrum_with_spread(result, sum, epsilon);
    }
    return result;
  }

 private:
  std::vector<Index> unknowns_of(Index line) const {
    std::vector<Index> places;
    places.reserve(x_.rows());
    for (Index i = 0, slot = lines_.start[line]; i < x_.rows(); ++i) {
      const bool observed = slot < lines_.start[line + 1] && lines_.crossing[slot] == i;
      slot += observed;
      if (observed != by_holes_) places.push_back(i);
    }
    return places;
  }

  /// Also adds the inverse of the line's system to `inverse_sum`, unless that is empty.
  void solve_line(Index line, const Matrix<S>& matrix, const Matrix<S>& right_sides,
                  Matrix<S>& inverse_sum) {
    const std::vector<Index> places = unknowns_of(line);
    const Index n = std::ssize(places);
    Matrix<S> system(n, n);
    Matrix<S> values = Matrix<S>::Zero(n, inverse_sum.size() > 0 ? n + 1 : 1);
    values.rightCols(values.cols() - 1).setIdentity();
    for (Index j = 0; j < n; ++j) {
      for (Index i = j; i < n; ++i) system(i, j) = matrix(places[i], places[j]);
      system(j, j) += slack_;
      values(j, 0) = right_sides(places[j], line);
    }
    Cholesky<S>(std::move(system)).solve_in_place(values);
    for (Index i = 0; i < n; ++i) {
      x_(places[i], line) = values(i, 0);
      for (Index j = 1; j < values.cols(); ++j)
        inverse_sum(places[i], places[j - 1]) += values(i, j);
    }
  }

  const Lines& lines_;
  bool by_columns_;
  double slack_;
  Vector<S> mean_;
  bool by_holes_;
  Matrix<S> x_;
};

}  // namespace irls
