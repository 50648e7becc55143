// BLAS and LAPACK for both scalar types under one name each. All run on the calling thread. They
// throw Breakdown for an argument that LAPACK refuses, and std::bad_alloc for want of workspace.
#pragma once

#include "irls/linalg/dense.hpp"

namespace irls::lapack {

/// Re(x* y) and y += alpha · x, on `count` numbers.
template <class S>
double dot(Index count, const S* x, const S* y);
template <class S>
void axpy(Index count, double alpha, const S* x, S* y);

/// c ← alpha · a b + beta · c
template <class S>
void gemm(MutableView<S> c, double alpha, const View<S>& a, Form a_form, const View<S>& b,
          Form b_form, double beta);

/// b ← b · L⁻*, for the lower triangle L of `lower`.
template <Scalar S>
void divide_by_adjoint(MutableView<S> b, const View<S>& lower);

/// Overwrites the lower triangle by its Cholesky factor; false if it is not positive definite.
template <Scalar S>
bool potrf(MutableView<S> lower);

template <Scalar S>
void potrs(const View<S>& factor, MutableView<S> b);

/// The same for a band, whose column j holds that of the lower triangle from the diagonal down.
template <Scalar S>
bool pbtrf(Matrix<S>& band);
template <Scalar S>
void pbtrs(const Matrix<S>& factor, MutableView<S> b);

/// The thin SVD into `result`, whose v receives V*; false if it did not converge, or if gesdd
/// would need more workspace than LAPACK can count.
template <Scalar S>
bool gesdd(Matrix<S> a, Svd<S>& result);
template <Scalar S>
bool gesvd(Matrix<S> a, Svd<S>& result);

/// `a` becomes its eigenvectors, for ascending `values`; false if it did not converge.
template <Scalar S>
bool heevd(Matrix<S>& a, RealVector& values);

/// Householder QR: `a` becomes Q, and R is returned.
template <Scalar S>
Matrix<S> qr(Matrix<S>& a);

}  // namespace irls::lapack
