#include "irls/kit/normal_matrix.hpp"

#include <numeric>

#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {
namespace {

RealMatrix gram_of_rows(const RealMatrix& rows, const RealVector& weights) {
  const RealMatrix scaled = weights.cwiseSqrt().asDiagonal() * rows;
  return adjoint_times(scaled, scaled);
}

}  // namespace

RealMatrix model_matrix(const Operator<double>& op, const RealVector& x) {
  if (const auto* nonlinear = op.as<NonlinearOperator>()) return nonlinear->jacobian(x);
  std::vector<Index> all(op.shape().size());
  std::iota(all.begin(), all.end(), 0);
  return columns_of<double>(op, all);
}

NormalEquations normal_equations(const Operator<double>& op, const RealVector& x,
                                 const RealVector& weights, const RealVector& residual) {
  if (const auto* design = op.as<IsDesign>()) return design->normal_equations(weights, residual);
  const RealMatrix rows = model_matrix(op, x);
  NormalEquations sums{gram_of_rows(rows, weights), RealVector::Zero(rows.cols())};
  if (residual.size() > 0)
    sums.pull = adjoint_times(rows, RealVector(weights.cwiseProduct(residual)));
  return sums;
}

GramFactor::GramFactor(RealMatrix gram)
    : units_(
          (gram.diagonal().array() > 1e-290).select(gram.diagonal().cwiseSqrt().cwiseInverse(), 0)),
      lower_(units_.asDiagonal() * gram * units_.asDiagonal()) {
  // A Gram matrix is rounded at about 1e-15, and its factorisation adds to that.
  constexpr double negligible = 1e-12;
  constexpr Index panel = 48;
  const Index n = gram.rows();
  for (Index first = 0; first < n; first += panel) {
    const Index width = std::min(panel, n - first);
    if (first > 0) {
      multiply_into<double>(lower_.block(first, first, n - first, width), -1,
                            lower_.block(first, 0, n - first, first), Form::plain,
                            lower_.block(first, 0, width, first), Form::adjoint, 1);
    }
    for (Index j = first; j < first + width; ++j) {
      auto column = lower_.col(j).tail(n - j);
      for (Index k = first; k < j; ++k) column -= lower_(j, k) * lower_.col(k).tail(n - j);
      if (const double pivot = column(0); pivot > negligible) {
        least_pivot = std::min(least_pivot, pivot);
        column /= std::sqrt(pivot);
      } else {
        dropped.push_back(j);
        column.setZero();
      }
    }
  }
  lost_ = gram(Eigen::seqN(0, n), dropped);
  for (const Index j : dropped) {
    lower_.row(j).setZero();
    lower_(j, j) = 1;
    lost_.col(std::ranges::lower_bound(dropped, j) - dropped.begin()) *=
        std::exchange(units_(j), 0);
  }
}

RealMatrix GramFactor::solve(const RealMatrix& b) const {
  RealMatrix x = units_.asDiagonal() * b;
  lower_.triangularView<Eigen::Lower>().solveInPlace(x);
  lower_.transpose().triangularView<Eigen::Upper>().solveInPlace(x);
  return units_.asDiagonal() * x;
}

std::vector<Index> GramFactor::dependent() const {
  if (dropped.empty()) return {};
  const RealMatrix shares = solve(lost_);
  std::vector<Index> all;
  for (Index j = 0; j < units_.size(); ++j) {
    if (units_(j) == 0 || shares.row(j).norm() > 1e-5 * units_(j)) all.push_back(j);
  }
  return all;
}

RealVector leverages(const RealMatrix& rows, const RealVector& weights) {
  const RealMatrix inverse =
      GramFactor(gram_of_rows(rows, weights)).solve(RealMatrix::Identity(rows.cols(), rows.cols()));
  return times(rows, inverse).cwiseProduct(rows).rowwise().sum().cwiseProduct(weights);
}

}  // namespace irls
