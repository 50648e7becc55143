#include "irls/kit/linearisation.hpp"

#include "irls/base/error.hpp"

namespace irls {
namespace {

RealVector inverses_or_zero(const RealVector& sizes) {
  return (sizes.array() > 0).select(sizes.cwiseInverse(), 0);
}

/// Nothing if they would lose more than eight digits.
std::optional<Linearisation> from_normal_equations(const RealMatrix& sums) {
  const Index n = sums.rows() - 1;
  const RealVector norms = sums.diagonal().head(n).cwiseSqrt();
  if (!sums.allFinite() || !(norms.minCoeff() > 1e-140)) return std::nullopt;
  const RealVector units = norms.cwiseInverse();
  const Svd<double> eigen =
      hermitian_eigen<double>(units.asDiagonal() * sums.topLeftCorner(n, n) * units.asDiagonal());
  if (!(eigen.values(n - 1) > 1e-8 * eigen.values(0))) return std::nullopt;
  const RealVector roots = eigen.values.cwiseSqrt();
  return Linearisation{roots.asDiagonal() * eigen.u.transpose() * norms.asDiagonal(),
                       adjoint_times(eigen.u, RealVector(units.cwiseProduct(sums.col(n).head(n))))
                           .cwiseQuotient(roots)};
}

RealMatrix weighted_rows(const NonlinearOperator& op, const RealVector& x,
                         const RealVector& roots) {
  RealMatrix rows(op.size(), x.size() + 1);
  rows << op.jacobian(x), op.apply(x) - op.measurements();
  for (Index k = 0; k < op.size() * x.size(); ++k) {
    if (std::isfinite(rows(k))) continue;
    throw Breakdown(fmt::format("the derivative of {} by {} is not finite in row {} of the data",
                                op.label, op.parameter_name(k / op.size()),
                                op.row_of(k % op.size())));
  }
  if (roots.size() > 0) rows.array().colwise() *= roots.array();
  return rows;
}

}  // namespace

Linearisation linearise(const NonlinearOperator& op, const RealVector& x, const RealVector& roots) {
  const auto* summing = op.as<SumsNormalEquations>();
  RealMatrix rows = summing ? RealMatrix() : weighted_rows(op, x, roots);
  if (auto cheap = from_normal_equations(summing ? summing->normal_equations(x, roots)
                                                 : adjoint_times(rows, rows)))
    return *cheap;
  if (summing) rows = weighted_rows(op, x, roots);
  const RealVector norms = rows.leftCols(x.size()).colwise().stableNorm();
  const Svd<double> parts =
      svd<double>(rows.leftCols(x.size()) * inverses_or_zero(norms.cwiseMax(1e-300)).asDiagonal());
  return {parts.values.asDiagonal() * parts.v.transpose() * norms.asDiagonal(),
          adjoint_times(parts.u, rows.rightCols(1))};
}

Determination::Determination(const RealMatrix& factor, double precision) {
  const RealVector units = inverses_or_zero(factor.colwise().stableNorm().cwiseMax(1e-150));
  Svd<double> parts = svd<double>(factor * units.asDiagonal());
  parts.truncate((parts.values.array() > precision * parts.values(0)).count());
  const RealMatrix root = units.asDiagonal() * parts.v * parts.values.cwiseInverse().asDiagonal();
  inverse = times_adjoint(root, root);
  for (Index j = 0; j < factor.cols(); ++j) {
    if (parts.v.row(j).squaredNorm() < 1 - 1e-6) undetermined.push_back(j);
  }
}

}  // namespace irls
