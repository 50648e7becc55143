// The nearest positive semi-definite matrix with a given diagonal, by the method of Qi and Sun, "A
// quadratically convergent Newton method for computing the nearest correlation matrix".
#pragma once

#include "irls/kit/conjugate_gradients.hpp"

namespace irls::projection {

/// The dual problem at `point`, which is the data with another diagonal.
template <Scalar S>
struct DualPoint {
  /// The diagonal is also moved by the one constant that gives the projection the wanted trace,
  /// which needs no further decomposition.
  DualPoint(Matrix<S> start, const RealVector& wanted)
      : point(std::move(start)), eigen(hermitian_eigen(point)) {
    double excess = -wanted.sum();
    while (rank < eigen.values.size() && (rank == 0 || rank * eigen.values(rank) > excess))
      excess += eigen.values(rank++);
    eigen.values.array() -= excess / rank;
    point.diagonal().array() -= excess / rank;
    gradient = -wanted;
    for (Index k = 0; k < rank; ++k) gradient += eigen.values(k) * eigen.u.col(k).cwiseAbs2();
    value = eigen.values.head(rank).squaredNorm() / 2 - wanted.dot(point.diagonal().real());
  }

  Matrix<S> projection() const {
    const auto kept = eigen.u.leftCols(rank);
    return times_adjoint(Matrix<S>(kept * eigen.values.head(rank).asDiagonal()), kept);
  }

  Matrix<S> point;
  Svd<S> eigen;
  /// The number of positive eigenvalues.
  Index rank = 0;
  /// The projection's diagonal, less the wanted one.
  RealVector gradient;
  double value = 0;
};

/// How the projection's diagonal changes with that of the point. It works on the positive or on the
/// negative eigenvalues, whichever are fewer. It only steers, so single precision is enough.
template <Scalar S>
class DualHessian {
 public:
  explicit DualHessian(const DualPoint<S>& at) : vectors_(at.eigen.u.template cast<Rough>()) {
    const RealVector& values = at.eigen.values;
    const bool takes_positive = 2 * at.rank <= values.size();
    first_ = takes_positive ? 0 : at.rank;
    shares_.resize(values.size(), takes_positive ? at.rank : values.size() - at.rank);
    for (Index k = 0; k < shares_.cols(); ++k) {
      const double own = values(first_ + k);
      for (Index j = 0; j < values.size(); ++j)
        shares_(j, k) =
            static_cast<Rough>((j < at.rank) == takes_positive ? 1 : 2 * own / (own - values(j)));
    }
  }

  RealVector apply(const RealVector& move) const {
    const auto side = vectors_.middleCols(first_, shares_.cols());
    const Matrix<Rough> moved = move.cast<Rough>().asDiagonal() * side;
    const Matrix<Rough> mixed = adjoint_times(vectors_, moved).cwiseProduct(shares_);
    return completed(row_products(times(vectors_, mixed), side), move);
  }

  RealVector diagonal() const {
    const Matrix<Rough> squares = vectors_.cwiseAbs2().template cast<Rough>();
    const RealVector own =
        row_products(times(squares, shares_), squares.middleCols(first_, shares_.cols()));
    return completed(own, RealVector::Ones(own.size())).cwiseMax(0);
  }

 private:
  using Rough = std::conditional_t<is_complex<S>, Complex, float>;

  static RealVector row_products(const Matrix<Rough>& a, const View<Rough>& b) {
    RealVector sums = RealVector::Zero(a.rows());
    for (Index k = 0; k < a.cols(); ++k)
      sums += a.col(k).cwiseProduct(b.col(k).conjugate()).real().template cast<double>();
    return sums;
  }

  /// The positive and the negative part of a matrix add up to it, and so do their changes.
  RealVector completed(const RealVector& own, const RealVector& move) const {
    return first_ == 0 ? own : RealVector(move - own);
  }

  Matrix<Rough> vectors_;
  /// The first eigenvalue of the side in use, and a column of divided differences for each.
  Index first_ = 0;
  Matrix<Rough> shares_;
};

/// Newton's direction. Far from the minimum the Hessian may be nearly singular, so it is damped by
/// `remoteness`, which lies between 0 and 1.
template <Scalar S>
RealVector newton_direction(const DualPoint<S>& at, double remoteness, double reduction) {
  const DualHessian<S> hessian(at);
  RealVector diagonal = hessian.diagonal();
  const double damping = 0.1 * remoteness * diagonal.mean();
  diagonal.array() += damping;
  // A tiny gradient would underflow in single precision.
  const double size = at.gradient.norm();
  const CgResult<double> move = conjugate_gradients<double>(
      -at.gradient / size,
      [&](const RealMatrix& in, RealMatrix& out) { out = hessian.apply(in) + damping * in; },
      [&](const RealMatrix& in, RealMatrix& out) { out = in.cwiseQuotient(diagonal); },
      {.reduction = reduction, .max_steps = 200});
  return size * move.x;
}

/// Ends when the projection's diagonal is off by `tolerance` times its norm, when no step helps, or
/// after `most` decompositions. Each adds one to `count`.
template <Scalar S>
DualPoint<S> minimise_dual(Matrix<S> data, double tolerance, Index most, Index& count) {
  const RealVector wanted = data.diagonal().real();
  DualPoint<S> at(std::move(data), wanted);
  ++count;
  while (count < most) {
    const double miss = at.gradient.norm();
    const double goal = tolerance * at.eigen.values.head(at.rank).norm();
    if (!(miss > goal)) break;
    const double remoteness = std::min(miss / wanted.norm(), 1.0);
    // A direction need be no more accurate than the next gradient can show.
    const double reduction = std::clamp(std::max(remoteness, goal / miss / 4), 1e-5, 0.02);
    const RealVector direction = newton_direction(at, remoteness, reduction);
    for (double length = 1;; length /= 3) {
      if (length < 1e-4 || count >= most) return at;
      Matrix<S> moved = at.point;
      moved.diagonal() += length * direction;
      DualPoint<S> next(std::move(moved), wanted);
      ++count;
      // Near the minimum, rounding hides the fall of the value but not that of the gradient.
      if (next.gradient.norm() < miss / 2 ||
          next.value < at.value + 1e-4 * length * at.gradient.dot(direction)) {
        at = std::move(next);
        break;
      }
    }
  }
  return at;
}

}  // namespace irls::projection
