// Between the numbers of files and Eigen's matrices.
#pragma once

#include "irls/base/data.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

template <Scalar S>
Vector<S> to_vector(const Numbers& numbers) {
  Vector<S> result(numbers.size());
  for (Index k = 0; k < result.size(); ++k) result(k) = numbers.at<S>(k);
  return result;
}

/// `numbers` hold the rows one after another.
template <Scalar S>
Matrix<S> to_matrix(const Numbers& numbers, Shape shape) {
  Matrix<S> result(shape.rows, shape.cols);
  for (Index i = 0; i < shape.rows; ++i) {
    for (Index j = 0; j < shape.cols; ++j) result(i, j) = numbers.at<S>(i * shape.cols + j);
  }
  return result;
}

/// The rows one after another.
template <class Derived>
Numbers to_numbers(const Eigen::MatrixBase<Derived>& matrix) {
  constexpr bool complex = is_complex<typename Derived::Scalar>;
  Numbers numbers;
  numbers.real.reserve(matrix.size());
  if (complex) numbers.imag.reserve(matrix.size());
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      numbers.real.push_back(std::real(matrix(i, j)));
      if (complex) numbers.imag.push_back(std::imag(matrix(i, j)));
    }
  }
  return numbers;
}

template <Scalar S>
Array to_array(const Matrix<S>& matrix) {
  return {{matrix.rows(), matrix.cols()}, to_numbers(matrix)};
}

}  // namespace irls
