// A step written out as dense matrices and solved by Gaussian elimination.
#pragma once

#include <functional>

#include "irls/plugin/step.hpp"

namespace irls::test {

/// The matrix of a linear map on matrices of the given shape, both stacked column by column.
template <Scalar S>
Matrix<S> matrix_of(Shape shape, const std::function<Matrix<S>(const Matrix<S>&)>& map);

/// The minimiser of a weighted least-squares step, from its optimality conditions. It uses only
/// the operator's apply() and the models' apply().
template <Scalar S>
Matrix<S> dense_step(const Subproblem<S>& problem);

}  // namespace irls::test
