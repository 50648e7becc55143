#pragma once

#include "irls/linalg/matrix.hpp"

namespace irls {

/// The discrete Fourier transform of each column, Σ_t x_t exp(∓2πi f t / n), without scaling. The
/// sign is + for the adjoint.
IRLS_API Matrix<Complex> fft_columns(const Matrix<Complex>& x, bool adjoint = false);

}  // namespace irls
