// The result of an attempt that left the constraints out. If it meets them, it is a minimum under
// them too.
#pragma once

#include "job/attempts/verdict.hpp"

namespace irls {

/// Relative to ‖X‖. For bounds on the entries, X is formed only a few rows at a time.
template <Scalar S>
double distance_from(const Constraint<S>& constraint, const Iterate<S>& x) {
  const Shape shape = x.shape();
  const Index height = constraint.template as<BoundsEntries>()
                           ? std::max<Index>(16, 200'000 / shape.cols)
                           : shape.rows;
  double outside = 0;
  double all = 0;
  for (Index first = 0; first < shape.rows; first += height) {
    const Matrix<S> rows = x.rows(first, std::min(height, shape.rows - first));
    Matrix<S> nearest = rows;
    constraint.project(nearest);
    outside += (nearest - rows).squaredNorm();
    all += rows.squaredNorm();
  }
  return outside > 0 ? std::sqrt(outside / all) : 0;
}

/// Faults the verdict unless X meets the problem's constraints. If it does and is held whole, its
/// rounding errors are projected away.
template <Scalar S>
void hold_to_constraints(const Problem<S>& problem, Iterate<S>& x, Verdict& verdict) {
  if (verdict.status != Status::converged) return;
  for (const auto& constraint : problem.constraints) {
    const double distance =
        guarded(constraint->label, [&] { return distance_from(*constraint, x); });
    if (distance <= std::max(1e-8, problem.stop.tolerance)) continue;
    verdict = {Verdict::Standing::faulty,
               Status::stalled,
               fmt::format("X is {:.2g} away from the {}, which its attempt left out", distance,
                           constraint->label),
               {},
               verdict.figures,
               true,
               verdict.residual};
    return;
  }
  if (!x.is_whole()) return;
  Matrix<S> whole = x.dense();
  for (const auto& constraint : problem.constraints) constraint->project(whole);
  x = Iterate<S>(std::move(whole));
}

}  // namespace irls
