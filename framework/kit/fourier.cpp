#include "irls/kit/fourier.hpp"

#include <unsupported/Eigen/FFT>

namespace irls {

Matrix<Complex> fft_columns(const Matrix<Complex>& x, bool adjoint) {
  if (x.rows() == 1) return x;  // Eigen's FFT does not take this length
  thread_local Eigen::FFT<double> fft({}, Eigen::FFT<double>::Unscaled);  // keeps its plans
  Matrix<Complex> result(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    if (adjoint) {
      fft.inv(&result(0, j), &x(0, j), x.rows());
    } else {
      fft.fwd(&result(0, j), &x(0, j), x.rows());
    }
  }
  return result;
}

}  // namespace irls
