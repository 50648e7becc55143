#include "irls/plugin/nonlinear.hpp"

#include "plugin/guard.hpp"

namespace irls {
namespace {

/// Ridders' method: differences at shrinking steps are extrapolated to step 0, and the estimate
/// that agrees best with its neighbours is kept.
RealVector derivative(const NonlinearOperator& op, const RealVector& x, Index j) {
  const auto difference = [&](double step) -> RealVector {
    RealVector above = x;
    RealVector below = x;
    above(j) += step;
    below(j) -= step;
    return (op.apply(above) - op.apply(below)) / (above(j) - below(j));
  };
  constexpr double shrink = 2;
  double step = 0.01 * (x(j) != 0 ? std::abs(x(j)) : 1);
  std::vector<RealVector> earlier;
  RealVector best = RealVector::Constant(op.size(), NAN);
  double best_error = HUGE_VAL;
  for (int level = 0; level < 30; ++level, step /= shrink) {
    std::vector<RealVector> row{difference(step)};
    if (!row.front().allFinite()) continue;  // the step left the domain
    double level_error = HUGE_VAL;
    for (std::size_t order = 0; order < std::min<std::size_t>(earlier.size(), 6); ++order) {
      row.emplace_back(row[order] +
                       (row[order] - earlier[order]) / (std::pow(shrink, 2 * order + 2) - 1));
      const double error = (row.back() - earlier[order]).norm();
      level_error = std::min(level_error, error);
      if (error < best_error) {
        best_error = error;
        best = row.back();
      }
    }
    const bool rounding_grows = level_error > 2 * best_error && best_error < 1e-7 * best.norm();
    if (best_error <= 1e-13 * best.norm() || rounding_grows) break;
    earlier = std::move(row);
  }
  return best;
}

}  // namespace

RealMatrix NonlinearOperator::jacobian(const RealVector& x) const {
  RealMatrix result = guarded(label, [&] { return do_jacobian(x); });
  if (result.rows() != size() || result.cols() != x.size()) {
    throw Error("{} returned a Jacobian of {} x {}, and should have {} x {}", label, result.rows(),
                result.cols(), size(), x.size());
  }
  return result;
}

std::string NonlinearOperator::parameter_name(Index j) const { return fmt::format("x{}", j + 1); }

RealMatrix NonlinearOperator::do_jacobian(const RealVector& x) const {
  return numerical_jacobian(*this, x);
}

RealMatrix numerical_jacobian(const NonlinearOperator& op, const RealVector& x) {
  RealMatrix result(op.size(), x.size());
  for (Index j = 0; j < x.size(); ++j) result.col(j) = derivative(op, x, j);
  return result;
}

DerivativeCheck check_jacobian(const NonlinearOperator& op, const RealVector& x) {
  const RealMatrix given = op.jacobian(x);
  const RealMatrix numerical = numerical_jacobian(op, x);
  DerivativeCheck worst;
  for (Index j = 0; j < x.size(); ++j) {
    const double size = std::max({given.col(j).norm(), numerical.col(j).norm(), 1e-300});
    for (Index k = 0; k < op.size(); ++k) {
      const double error = std::abs(given(k, j) - numerical(k, j)) / size;
      if (std::isnan(error)) return {HUGE_VAL, k, j};
      if (error > worst.error) worst = {error, k, j};
    }
  }
  return worst;
}

}  // namespace irls
