// Operators and constraints.
#include "app/check/contracts.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls::check {
namespace {

template <Scalar S>
void check_linear(const LinearOperator<S>& op, Random& random, Findings& findings) {
  const auto draw = [&] { return random.gaussian<S>(op.shape().rows, op.shape().cols); };
  const Matrix<S> x = draw();
  const Matrix<S> other = draw();
  const S factor = random.gaussian<S>(1, 1)(0);
  const Vector<S> image = op.apply(x);
  findings.expect_small(relative_difference(op.apply(factor * x + other),
                                            Vector<S>(factor * image + op.apply(other))),
                        1e-10, "linearity", "A(c X + Z) differs from c A(X) + A(Z)");
  for (const Vector<S>& z :
       {Vector<S>(random.gaussian<S>(op.size(), 1)),
        Vector<S>(factor * Vector<S>::Unit(op.size(), random.below(op.size())))}) {
    const double difference = std::abs(inner<S>(op.adjoint(z), x) - inner<S>(z, image));
    findings.expect_small(difference / (z.norm() * image.norm() + 1e-300), 1e-10, "adjoint",
                          "⟨A*(z), X⟩ differs from ⟨z, A(X)⟩");
  }
  check_forms<S>(op, x, image, op.adjoint(image), findings);
  if (const auto* sampling = op.template as<SamplesEntries>()) {
    const bool fits = sampling->pattern() && sampling->pattern()->shape() == op.shape();
    findings.expect_small(
        fits ? relative_difference(Iterate<S>(x).at(*sampling->pattern()), image) : HUGE_VAL, 1e-14,
        "samples entries", "the pattern's entries differ from A(X)");
  }
  if (const auto* columns = op.template as<ActsOnColumns<S>>()) {
    const bool fits = columns->column_map().cols() == x.rows();
    findings.expect_small(
        fits ? relative_difference(Vector<S>(times(columns->column_map(), x).reshaped()), image)
             : HUGE_VAL,
        1e-12, "acts on columns", "M X differs from A(X)");
  }
}

/// The projection onto the set that the constraint's capabilities describe, if they do.
template <Scalar S>
std::optional<Matrix<S>> stated_projection(const Constraint<S>& constraint, Matrix<S> x) {
  if (constraint.template as<IsPsdCone>()) {
    const Svd<S> eigen = hermitian_eigen(x);
    return times_adjoint(Matrix<S>(eigen.u * eigen.values.cwiseMax(0).asDiagonal()), eigen.u);
  }
  if (const auto* fixed = constraint.template as<FixesTrace>()) {
    x.diagonal().array() += (fixed->trace() - x.trace()) / static_cast<double>(x.rows());
    return x;
  }
  if constexpr (!is_complex<S>) {
    if (const auto* box = constraint.template as<BoundsEntries>())
      return x.cwiseMax(box->low()).cwiseMin(box->high());
  }
  const auto* entries = constraint.template as<HasEntryConditions<S>>();
  if (!entries) return std::nullopt;
  for (const auto& [row, col, value, is_upper_bound] : entries->conditions(trial_shape)) {
    if (!is_upper_bound || std::real(x(row, col)) > std::real(value))
      x(row, col) += is_upper_bound ? std::real(value - x(row, col)) : value - x(row, col);
  }
  return x;
}

}  // namespace

template <Scalar S>
void check_operator(const Operator<S>& op, Findings& findings) {
  Random random(1);
  const auto* linear = op.template as<LinearOperator<S>>();
  const auto* nonlinear = op.template as<NonlinearOperator>();
  findings.expect(linear || nonlinear, "interface",
                  "it is neither a LinearOperator nor a NonlinearOperator");
  for (int trial = 0; trial < 5; ++trial) {
    if (linear) check_linear(*linear, random, findings);
    if (!nonlinear) continue;
    RealVector x = nonlinear->start();
    for (double& value : x) value += 0.01 * (value != 0 ? value : 1) * random.normal();
    const auto [error, measurement, parameter] = check_jacobian(*nonlinear, x);
    findings.expect_small(error, 1e-6, "Jacobian",
                          fmt::format("entry ({}, {}) differs from the numerical derivative",
                                      measurement + 1, parameter + 1));
  }
}

template <Scalar S>
void check_constraint(const Constraint<S>& constraint, Findings& findings) {
  constraint.check(trial_shape);
  Random random(1);
  const auto projected = [&](Matrix<S> x) {
    constraint.project(x);
    return x;
  };
  for (const double size : {0.1, 1.0, 10.0, 100.0}) {
    const Matrix<S> x = size * random.gaussian<S>(trial_shape.rows, trial_shape.cols);
    const Matrix<S> nearest = projected(x);
    findings.expect_small(relative_difference(projected(nearest), nearest), 1e-10, "idempotent",
                          "projecting again moves the point");
    for (int trial = 0; trial < 5; ++trial) {
      const Matrix<S> inside = projected(nearest + size * random.gaussian<S>(x.rows(), x.cols()));
      findings.expect_small(
          inner<S>(Matrix<S>(x - nearest), Matrix<S>(inside - nearest)) / (1 + x.squaredNorm()),
          1e-10, "nearest point", "another point of the set is nearer");
    }
    if (const auto stated = stated_projection(constraint, x)) {
      findings.expect_small(relative_difference(*stated, nearest), 1e-10, "capability",
                            "the set that it states differs from its projection");
    }
  }
}

template void check_operator(const Operator<double>&, Findings&);
template void check_operator(const Operator<Complex>&, Findings&);
template void check_constraint(const Constraint<double>&, Findings&);
template void check_constraint(const Constraint<Complex>&, Findings&);

}  // namespace irls::check
