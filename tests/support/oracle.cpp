#include "support/oracle.hpp"

namespace irls::test {
namespace {

/// Solves the system whose right-hand side is the last column, with row pivoting.
template <Scalar S>
Vector<S> eliminate(const Matrix<S>& system) {
  const Index n = system.rows();
  std::vector<std::vector<S>> rows(n, std::vector<S>(n + 1));
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j <= n; ++j) rows[i][j] = system(i, j);
  }
  for (Index k = 0; k < n; ++k) {
    std::swap(rows[k], *std::max_element(rows.begin() + k, rows.end(), [&](auto& a, auto& b) {
                return std::abs(a[k]) < std::abs(b[k]);
              }));
    for (Index i = 0; i < n; ++i) {
      const S factor = i == k ? S{} : rows[i][k] / rows[k][k];
      S* row = rows[i].data();
      const S* pivot = rows[k].data();
      for (Index j = k; j <= n; ++j) row[j] -= factor * pivot[j];
    }
  }
  Vector<S> x(n);
  for (Index i = 0; i < n; ++i) x(i) = rows[i][n] / rows[i][i];
  return x;
}

}  // namespace

template <Scalar S>
Matrix<S> matrix_of(Shape shape, const std::function<Matrix<S>(const Matrix<S>&)>& map) {
  Matrix<S> result;
  for (Index k = 0; k < shape.size(); ++k) {
    Matrix<S> unit = Matrix<S>::Zero(shape.rows, shape.cols);
    unit(k) = 1;
    const Matrix<S> image = map(unit);
    if (k == 0) result.resize(image.size(), shape.size());
    std::copy_n(image.data(), image.size(), &result(0, k));
  }
  return result;
}

template <Scalar S>
Matrix<S> dense_step(const Subproblem<S>& problem) {
  const Shape shape = problem.op->shape();
  const Index n = shape.size();
  const Index m = problem.op->size();
  const Matrix<S> a = matrix_of<S>(shape, [&](const Matrix<S>& x) { return problem.op->apply(x); });

  // W x + A* z = 0 and A x − Λ z = y
  Matrix<S> system = Matrix<S>::Zero(n + m, n + m + 1);
  for (const ScaledModel<S>& term : problem.terms) {
    const auto& model = *term.model->template as<QuadraticModel<S>>();
    system.topLeftCorner(n, n) +=
        term.scale * matrix_of<S>(shape, [&](const Matrix<S>& x) { return model.apply(x); });
  }
  system.block(0, n, n, m) = a.adjoint();
  system.block(n, 0, m, n) = a;
  system.block(n, n, m, m) = -problem.fit.lambda * Matrix<S>::Identity(m, m);
  system.block(n, n + m, m, 1) = problem.op->measurements();
  if (problem.residual.model) {  // then z = W_r (A x − y)
    const auto& model = *problem.residual.model->template as<QuadraticModel<S>>();
    const Matrix<S> weight = problem.residual.scale * matrix_of<S>({m, 1}, [&](const Matrix<S>& r) {
                               return model.apply(r);
                             });
    system.bottomRows(m) = times(weight, system.bottomRows(m));
    system.block(n, n, m, m) = -Matrix<S>::Identity(m, m);
  }
  const Vector<S> solution = eliminate(system);
  return Eigen::Map<const Matrix<S>>(solution.data(), shape.rows, shape.cols);
}

template RealMatrix matrix_of(Shape, const std::function<RealMatrix(const RealMatrix&)>&);
template Matrix<Complex> matrix_of(Shape,
                                   const std::function<Matrix<Complex>(const Matrix<Complex>&)>&);
template RealMatrix dense_step(const Subproblem<double>&);
template Matrix<Complex> dense_step(const Subproblem<Complex>&);

}  // namespace irls::test
