// The weighted least-squares step of matrix completion, reduced to the tangent space.
//
// With W⁻¹ = I + P C P* and data weights G, the solution is X = P γ + A* G (y − A P γ), where
//
//     (C⁻¹ + P* A* G A P) γ = P* A* G y.
//
// Unlike the system in the measurements, this one stays well conditioned as ε → 0. See Kümmerle and
// Mayrink Verdun, "A Scalable Second Order Method for Ill-Conditioned Matrix Completion from Few
// Samples".
#pragma once

#include "irls/conjugate_gradients.hpp"
#include "tangent_system.hpp"

namespace irls {

/// The point P γ = U diag(values) V* that the iterate would have if it were the solution.
template <Scalar S>
struct WarmStart {
  WarmStart(const Pattern& pattern, const Vector<S>& y, const TangentForm<S>& form,
            DataWeights weights)
      : misfit(y.size()) {
    const RealVector factors = form.core.diagonal();
    values = form.singular_values.array() * (1 - factors.array() / form.level);
    const Index k = form.rank();
    const Matrix<S> u = to_records<S>(form.u);
    const Matrix<S> v = to_records<S>(form.v);
    RealVector pull(k);
    for (Index i = 0; i < k; ++i) pull(i) = values(i) * form.stiffness(factors(i)) / weights.common;

    residual.resize(u.rows(), u.cols() + v.cols());
    set_scaled(residual.leftCols(u.cols()), -pull, u);
    set_scaled(residual.rightCols(v.cols()), -pull, v);
    Matrix<S> b(v.rows(), v.cols());
    set_scaled(b, -values, v);
    run_sweep<S>(pattern, {.width = k,
                           .u = u.data(),
                           .v = v.data(),
                           .b = b.data(),
                           .given = y.data(),
                           .store = misfit.data(),
                           .weights = weights.each,
                           .to_rows = residual.data(),
                           .to_columns = &residual(0, u.cols())});
  }

  RealVector values;
  /// y − A P γ
  Vector<S> misfit;
  /// Of the system, as records.
  Matrix<S> residual;

 private:
  /// out = diag(scales) · records
  static void set_scaled(MutableView<S> out, RealVector scales, const Matrix<S>& records) {
    scales.conservativeResizeLike(RealVector::Zero(records.rows()));
    parallel_for(out.cols(), grain_for(8.0 * out.rows()), [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) out.col(i) = scales.cwiseProduct(records.col(i));
    });
  }
};

/// Corrects the warm start by conjugate gradients that work in the type T.
template <class T, Scalar S>
StepResult<S> solve_tangent_step(const Subproblem<S>& problem, CgLimits limits) {
  const auto& pattern = problem.op->template as<SamplesEntries>()->pattern();
  const Vector<S>& y = problem.op->measurements();
  const TangentForm<S>& form = *problem.tangent_form();
  const Index k = form.rank();
  const RealVector g = problem.data_weights();
  const DataWeights weights = g.size() == 1 ? DataWeights{g(0)} : DataWeights{1, g.data()};
  WarmStart<S> start(*pattern, y, form, weights);

  // X = [A, U] [V, B]* + the sparse rest
  Matrix<S> left(form.u.rows(), 2 * k);
  Matrix<S> right(form.v.rows(), 2 * k);
  left << form.u * start.values.asDiagonal(), form.u;
  right << form.v, Matrix<S>::Zero(right.rows(), k);
  Index steps = 0;

  // The correction is solved for at unit size, which single precision can hold.
  if (const double size = std::sqrt(inner<S>(start.residual, start.residual)); size > 0) {
    Matrix<T> b = Matrix<T>::Zero(record_size<T>(k), start.residual.cols());
    b.topRows(k) = (start.residual.topRows(k) * (1 / size)).template cast<T>();
    start.residual = {};
    limits.floor = 2e-16 * std::sqrt(inner<S>(y, y)) / size;
    const TangentSystem<T> system(*pattern, form, weights);
    const CgResult<T> correction = conjugate_gradients<T>(
        std::move(b), [&](const auto& p, auto& out) { system.apply(p, out); },
        [&](const auto& r, auto& out) { system.precondition(r, out); }, limits);
    steps = correction.steps;

    add_records<T>(left.leftCols(k), system.a(correction.x), size);
    add_records<T>(right.rightCols(k), system.b(correction.x), size);
    Sweep<T> sweep = system.sampling(correction.x);
    sweep.given = sweep.store = start.misfit.data();
    sweep.given_scale = -1 / size;
    run_sweep(*pattern, sweep);
    start.misfit *= -size;
  }
  scale_by(start.misfit, g);
  return {Iterate<S>(std::move(left), std::move(right), pattern, std::move(start.misfit)), steps};
}

}  // namespace irls
