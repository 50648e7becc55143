// Discrete Fourier transforms of any length, in vector code and on threads.
#pragma once

#include <memory>
#include <vector>

#include "irls/base/axes.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

/// The discrete Fourier transform of each column, Σ_t x_t exp(∓2πi f t / n), without scaling. The
/// sign is + for the adjoint.
IRLS_API Matrix<Complex> fft_columns(const Matrix<Complex>& x, bool adjoint = false);

/// The same along both axes.
IRLS_API Matrix<Complex> fft2(const Matrix<Complex>& x, bool adjoint = false);

/// The same along one axis of an array, in place.
IRLS_API void fft_along(Matrix<Complex>& x, const AxisLayout& axis, bool adjoint = false);

/// The values as S. A real S drops the imaginary parts.
template <Scalar S>
Matrix<S> narrowed(Matrix<Complex> values) {
  if constexpr (is_complex<S>) {
    return values;
  } else {
    return values.real();
  }
}

/// The least length from `length` on that has no prime factor above 5.
IRLS_API Index fast_length(Index length);

/// Multiplies the spectrum of X by a response: a periodic convolution. X has the response's rows,
/// and may be several blocks of its width side by side. If the response is an array, `lengths` are
/// its axes in the order of storage. An axis along which it is constant costs no transform.
template <Scalar S>
class IRLS_API FourierFilter {
 public:
  FourierFilter() = default;
  /// For a real X, the response at −f must be the conjugate of that at f.
  explicit FourierFilter(const Matrix<Complex>& response, std::vector<Index> lengths = {});

  Matrix<S> operator()(const Matrix<S>& x) const;

 private:
  struct Response;
  std::shared_ptr<const Response> response_;
};

/// The same for the spectrum of the discrete cosine transform of type II along each axis: a
/// convolution with a symmetric kernel and reflecting edges. Entry f of an axis of length n is the
/// response at the angle π f / n.
template <Scalar S>
class IRLS_API CosineFilter {
 public:
  CosineFilter() = default;
  explicit CosineFilter(const RealMatrix& response, std::vector<Index> lengths = {});

  Matrix<S> operator()(const Matrix<S>& x) const;

 private:
  struct Response;
  std::shared_ptr<const Response> response_;
};

}  // namespace irls
