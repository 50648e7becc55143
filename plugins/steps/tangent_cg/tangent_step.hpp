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

#include "irls/kit/conjugate_gradients.hpp"
#include "tangent_system.hpp"

namespace irls {

/// The point P γ = U diag(values) V* that the iterate would have if it were the solution, worked
/// out in the type T.
template <class T, class S = ScalarOf<T>>
struct WarmStart {
  WarmStart(const Pattern& pattern, const Vector<S>& y, const TangentForm<S>& form,
            DataWeights weights)
      : u(to_records<T>(form.u)),
        v(to_records<T>(form.v)),
        unit(std::sqrt(pattern.shard().team().sum(inner<S>(y, y)))),
        misfit(y.size()) {
    if (unit == 0) unit = 1;
    const RealVector factors = form.core.diagonal();
    values = form.singular_values.array() * (1 - factors.array() / form.level);
    const Index k = form.rank();
    RealVector pull(k);
    for (Index i = 0; i < k; ++i) pull(i) = values(i) * form.stiffness(factors(i)) / weights.common;

    residual.resize(u.rows(), u.cols() + v.cols());
    set_scaled(residual.leftCols(u.cols()), -pull / unit, u);
    set_scaled(residual.rightCols(v.cols()), -pull / unit, v);
    Matrix<T> b(v.rows(), v.cols());
    set_scaled(b, -values / unit, v);
    run_pass<T>(pattern, {.width = k,
                          .u = u.data(),
                          .v = v.data(),
                          .b = b.data(),
                          .given = y.data(),
                          .given_scale = 1 / unit,
                          .store = misfit.data(),
                          .weights = weights.each,
                          .to_rows = residual.data(),
                          .to_columns = &residual(0, u.cols())});
  }

  Matrix<T> u;
  Matrix<T> v;
  /// ‖y‖. What follows `values` is in this unit, which single precision can hold.
  double unit;
  RealVector values;
  /// y − A P γ
  Vector<S> misfit;
  /// Of the system, as records.
  Matrix<T> residual;

 private:
  /// out = diag(scales) · records
  static void set_scaled(MutableView<T> out, const RealVector& scales, const Matrix<T>& records) {
    Vector<T> padded = Vector<T>::Zero(records.rows());
    padded.head(scales.size()) = scales.cast<T>();
    parallel_for(out.cols(), grain_for(8.0 * out.rows()), [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) out.col(i) = padded.cwiseProduct(records.col(i));
    });
  }
};

/// Records of `width` numbers in the type T, times `scale`.
template <class T, class From>
Matrix<T> converted(Matrix<From> records, Index width, double scale = 1) {
  if constexpr (std::same_as<T, From>) {
    if (scale != 1) records *= static_cast<T>(scale);
    return records;
  } else {
    Matrix<T> result(record_size<T>(width), records.cols());
    parallel_for(records.cols(), grain_for(20.0 * width), [&](Index begin, Index end) {
      result.middleCols(begin, end - begin).setZero();
      result.block(0, begin, width, end - begin) =
          (scale * records.block(0, begin, width, end - begin)).template cast<T>();
    });
    return result;
  }
}

/// [first · diag(scales), second], in parallel, since copying is a fair share of an iteration.
template <Scalar S>
Matrix<S> side_by_side(const Matrix<S>& first, const RealVector& scales, const Matrix<S>& second,
                       double second_scale) {
  const Index k = first.cols();
  Matrix<S> result(first.rows(), 2 * k);
  parallel_for(k, grain_for(8.0 * first.rows()), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      result.col(j) = scales(j) * first.col(j);
      result.col(k + j) = second_scale * second.col(j);
    }
  });
  return result;
}

/// Corrects the warm start by conjugate gradients that work in the type T, from a
/// residual worked out in the type Exact.
template <class T, class Exact, Scalar S>
StepResult<S> solve_tangent_step(const std::shared_ptr<const Pattern>& pattern, const Vector<S>& y,
                                 const TangentForm<S>& form, const RealVector& g, CgLimits limits) {
  const Team& team = pattern->shard().team();
  const Index k = form.rank();
  const DataWeights weights = g.size() == 1 ? DataWeights{g(0)} : DataWeights{1, g.data()};
  WarmStart<Exact> start(*pattern, y, form, weights);

  // X = [A, U] [V, B]* + the sparse rest
  Matrix<S> left = side_by_side(form.u, start.values, form.u, 1);
  Matrix<S> right = side_by_side(form.v, RealVector::Ones(k), form.v, 0);
  Index steps = 0;
  double misfit_scale = start.unit;

  // The correction is solved for at unit size too.
  if (const double size = std::sqrt(team.sum(inner<Exact>(start.residual, start.residual)));
      size > 0) {
    limits.floor = 2e-16 / size;
    const TangentSystem<T> system(*pattern, form, weights, converted<T>(std::move(start.u), k),
                                  converted<T>(std::move(start.v), k));
    const CgResult<T> correction = conjugate_gradients<T>(
        converted<T>(std::move(start.residual), k, 1 / size),
        [&](const auto& p, auto& out) { system.apply(p, out); },
        [&](const auto& r, auto& out) { system.precondition(r, out); }, limits, team);
    steps = correction.steps;

    add_records<T>(left.leftCols(k), system.a(correction.x), size * start.unit);
    add_records<T>(right.rightCols(k), system.b(correction.x), size * start.unit);
    Pass<T> pass = system.sampling(correction.x);
    pass.given = pass.store = start.misfit.data();
    pass.given_scale = -1 / size;
    run_pass(*pattern, pass);
    misfit_scale *= -size;
  }
  parallel_for(y.size(), grain_for(4), [&](Index begin, Index end) {
    auto part = start.misfit.segment(begin, end - begin);
    part *= misfit_scale * weights.common;
    if (weights.each) part.array() *= g.segment(begin, end - begin).array();
  });
  return {Iterate<S>(std::move(left), std::move(right), pattern, std::move(start.misfit)), steps};
}

template <class T, class Exact, Scalar S>
StepResult<S> solve_tangent_step(const Subproblem<S>& problem, CgLimits limits) {
  return solve_tangent_step<T, Exact, S>(problem.op->template as<SamplesEntries>()->pattern(),
                                         problem.op->measurements(), *problem.tangent_form(),
                                         problem.data_weights(), limits);
}

}  // namespace irls
