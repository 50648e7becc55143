// The step for A(X) = M X and W(Z) = L Z, where all columns share one system.
#pragma once

#include "irls/kit/weight_inverse.hpp"

namespace irls {

template <Scalar S>
bool acts_from_the_left(const Model<S>& model) {
  if (const auto* diagonal = model.template as<HasDiagonalForm>()) {
    return diagonal->diagonal_form().structure == Structure::row_norms;
  }
  const auto* spectral = model.template as<HasTangentForm<S>>();
  return spectral && spectral->tangent_form().separable == Axis::columns;
}

template <Scalar S>
Assessment assess_mapped_columns(const Subproblem<S>& problem, const Matrix<S>& map) {
  if (std::string why = problem.why_not_least_squares(); !why.empty()) return {why};
  if (problem.residual.model) return {"takes no robust fit with this operator"};
  for (const ScaledModel<S>& term : problem.terms) {
    if (!acts_from_the_left(*term.model)) return {"needs weights that act on each column alone"};
  }
  if (!WeightInverse<S>::has_closed_form(problem)) return {"takes one spectral term only"};
  const double m = map.rows();
  const double n = map.cols();
  const double order = problem.fit.lambda > 0 ? std::min(m, n) : m;
  return {.flops = 2 * m * n * (order + 6.0 * problem.op->shape().cols) + order * order * order / 3,
          .bytes = sizeof(S) * (3 * order * order + 3 * m * n)};
}

/// L · block or L⁻¹ · block, from `weigh`, which takes only matrices of the unknown's width.
template <Scalar S>
Matrix<S> weigh_columns(Matrix<S> block, Index width, const auto& weigh) {
  for (Index first = 0; first < block.cols(); first += width) {
    const Index count = std::min(width, block.cols() - first);
    Matrix<S> padded = Matrix<S>::Zero(block.rows(), width);
    padded.leftCols(count) = block.middleCols(first, count);
    block.middleCols(first, count) = weigh(padded).leftCols(count);
  }
  return block;
}

template <Scalar S>
Iterate<S> solve_mapped_columns(const Subproblem<S>& problem, const Matrix<S>& map) {
  const Shape shape = problem.op->shape();
  const double lambda = problem.fit.lambda;
  Matrix<S> target = problem.op->measurements().reshaped(map.rows(), shape.cols);

  if (lambda > 0 && map.rows() > map.cols()) {  // regression: (λ L + M* M) X = M* Y is smaller
    Matrix<S> system =
        lambda * weigh_columns<S>(Matrix<S>::Identity(shape.rows, shape.rows), shape.cols,
                                  [&](const Matrix<S>& z) { return problem.apply_weight(z); });
    add_gram<S>(system, map);
    return Iterate<S>(Cholesky<S>(std::move(system)).solve(adjoint_times(map, target)));
  }

  const auto inverse = WeightInverse<S>::of(problem);
  const Matrix<S> lifted = weigh_columns<S>(map.adjoint(), shape.cols,
                                            [&](const Matrix<S>& z) { return inverse->solve(z); });
  Matrix<S> system = times(map, lifted);
  system.diagonal().array() += lambda;
  const Cholesky<S> cholesky(std::move(system));
  Matrix<S> x = Matrix<S>::Zero(shape.rows, shape.cols);
  for (int round = 0; round < 3; ++round) {  // refined, because the system is ill conditioned
    const Matrix<S> z = cholesky.solve(target - times(map, x));
    x += inverse->solve(adjoint_times(map, z));
    target -= lambda * z;
  }
  return Iterate<S>(std::move(x));
}

}  // namespace irls
