#include "linalg/lapack.hpp"

#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <cblas.h>
#include <lapacke.h>

#include <algorithm>
#include <limits>

#include "irls/base/error.hpp"
#include "linalg/blas_runtime.hpp"

namespace irls::lapack {
namespace {

template <Scalar S>
constexpr auto pick(auto real, auto complex) {
  if constexpr (is_complex<S>) {
    return complex;
  } else {
    return real;
  }
}

/// The same, for routines that also work in single precision.
template <class S>
constexpr auto pick(auto single, auto real, auto complex) {
  if constexpr (std::same_as<S, float>) {
    return single;
  } else {
    return pick<S>(real, complex);
  }
}

/// CBLAS takes real scalars by value and complex ones by address.
template <std::floating_point T>
T pass(T value) {
  return value;
}
const Complex* pass(const Complex& value) { return &value; }

CBLAS_TRANSPOSE flag(Form form) { return form == Form::plain ? CblasNoTrans : CblasConjTrans; }

/// BLAS and LAPACK count in 32 bits.
lapack_int counted(Index count) {
  if (count > std::numeric_limits<lapack_int>::max())
    throw Error("a matrix has {} rows or columns, which is more than LAPACK can count", count);
  return static_cast<lapack_int>(count);
}

lapack_int leading(const auto& a) {
  counted(a.cols());
  return counted(std::max<Index>({a.outerStride(), a.rows(), 1}));
}

/// Whether LAPACK can count a workspace of `squares` times order² numbers. Its own sum overflows.
bool workspace_fits(double squares, Index order) {
  return squares * order * (order + 2.0) < std::numeric_limits<lapack_int>::max();
}

/// Whether a routine got to its result. A negative code is no matter of convergence, and throws.
bool succeeded(lapack_int code, std::string_view routine) {
  if (code == LAPACK_WORK_MEMORY_ERROR || code == LAPACK_TRANSPOSE_MEMORY_ERROR)
    throw std::bad_alloc();
  if (code < 0) {
    throw Breakdown(fmt::format("LAPACK's {} refused its argument {}, which may not be finite",
                                routine, -code));
  }
  return code == 0;
}

/// The zgemv of OpenBLAS 0.3.21 reads one number past its vector. In an SVD that vector is a row of
/// the matrix or of V*, so `solve` is called while each has a spare column.
template <Scalar S>
bool with_spare_columns(Matrix<S>& a, Matrix<S>& v_adjoint, const auto& solve) {
  const Index cols = a.cols();
  if constexpr (is_complex<S>) {
    a.conservativeResizeLike(Matrix<S>::Zero(a.rows(), cols + 1));
    v_adjoint.setZero(v_adjoint.rows(), cols + 1);
  }
  const bool converged = succeeded(solve(cols), "SVD");
  v_adjoint.conservativeResize(Eigen::NoChange, cols);
  return converged;
}

}  // namespace

template <class S>
double dot(Index count, const S* x, const S* y) {
  const CallScope scope;
  if constexpr (is_complex<S>) {
    return dot(2 * count, reinterpret_cast<const double*>(x), reinterpret_cast<const double*>(y));
  } else {
    return pick<S>(cblas_sdot, cblas_ddot, nullptr)(count, x, 1, y, 1);
  }
}

template <class S>
void axpy(Index count, double alpha, const S* x, S* y) {
  const CallScope scope;
  pick<S>(cblas_saxpy, cblas_daxpy, cblas_zaxpy)(count, pass(S(alpha)), x, 1, y, 1);
}

template <class S>
void gemm(MutableView<S> c, double alpha, const View<S>& a, Form a_form, const View<S>& b,
          Form b_form, double beta) {
  const CallScope scope;
  const Index depth = a_form == Form::plain ? a.cols() : a.rows();
  if (c.cols() == 1 && b_form == Form::plain) {
    // A complex vector needs a spare number after it, for the reason given at with_spare_columns.
    Vector<S> padded;
    if (is_complex<S> && a_form == Form::plain) {
      padded.setZero(depth + 1);
      std::copy_n(b.data(), depth, padded.data());
    }
    pick<S>(cblas_sgemv, cblas_dgemv, cblas_zgemv)(
        CblasColMajor, flag(a_form), a.rows(), a.cols(), pass(S(alpha)), a.data(), leading(a),
        padded.size() > 0 ? padded.data() : b.data(), 1, pass(S(beta)), c.data(), 1);
    return;
  }
  pick<S>(cblas_sgemm, cblas_dgemm, cblas_zgemm)(
      CblasColMajor, flag(a_form), flag(b_form), c.rows(), c.cols(), depth, pass(S(alpha)),
      a.data(), leading(a), b.data(), leading(b), pass(S(beta)), c.data(), leading(c));
}

template <Scalar S>
void divide_by_adjoint(MutableView<S> b, const View<S>& lower) {
  const CallScope scope;
  pick<S>(cblas_dtrsm, cblas_ztrsm)(CblasColMajor, CblasRight, CblasLower, CblasConjTrans,
                                    CblasNonUnit, b.rows(), b.cols(), pass(S{1}), lower.data(),
                                    leading(lower), b.data(), leading(b));
}

template <Scalar S>
bool potrf(MutableView<S> lower) {
  const CallScope scope;
  const auto routine = pick<S>(LAPACKE_dpotrf_work, LAPACKE_zpotrf_work);
  return succeeded(routine(LAPACK_COL_MAJOR, 'L', lower.rows(), lower.data(), leading(lower)),
                   "potrf");
}

template <Scalar S>
void potrs(const View<S>& factor, MutableView<S> b) {
  const CallScope scope;
  if constexpr (!is_complex<S>) {
    // potrs would copy the whole factor into panels, which one column does not repay.
    if (b.cols() == 1 && b.rows() > 200) {
      for (const CBLAS_TRANSPOSE form : {CblasNoTrans, CblasTrans}) {
        cblas_dtrsv(CblasColMajor, CblasLower, form, CblasNonUnit, b.rows(), factor.data(),
                    leading(factor), b.data(), 1);
      }
      return;
    }
  }
  const auto routine = pick<S>(LAPACKE_dpotrs_work, LAPACKE_zpotrs_work);
  succeeded(routine(LAPACK_COL_MAJOR, 'L', b.rows(), b.cols(), factor.data(), leading(factor),
                    b.data(), leading(b)),
            "potrs");
}

template <Scalar S>
bool pbtrf(Matrix<S>& band) {
  const CallScope scope;
  const auto routine = pick<S>(LAPACKE_dpbtrf_work, LAPACKE_zpbtrf_work);
  return succeeded(
      routine(LAPACK_COL_MAJOR, 'L', band.cols(), band.rows() - 1, band.data(), leading(band)),
      "pbtrf");
}

template <Scalar S>
void pbtrs(const Matrix<S>& factor, MutableView<S> b) {
  const CallScope scope;
  const auto routine = pick<S>(LAPACKE_dpbtrs_work, LAPACKE_zpbtrs_work);
  succeeded(routine(LAPACK_COL_MAJOR, 'L', b.rows(), factor.rows() - 1, b.cols(), factor.data(),
                    leading(factor), b.data(), leading(b)),
            "pbtrs");
}

template <Scalar S>
bool gesdd(Matrix<S> a, Svd<S>& result) {
  const CallScope scope;
  if (!workspace_fits(7, std::min(a.rows(), a.cols()))) return false;
  return with_spare_columns(a, result.v, [&](Index cols) {
    return pick<S>(LAPACKE_dgesdd, LAPACKE_zgesdd)(
        LAPACK_COL_MAJOR, 'S', a.rows(), cols, a.data(), leading(a), result.values.data(),
        result.u.data(), leading(result.u), result.v.data(), leading(result.v));
  });
}

template <Scalar S>
bool gesvd(Matrix<S> a, Svd<S>& result) {
  const CallScope scope;
  RealVector unconverged(result.values.size());
  return with_spare_columns(a, result.v, [&](Index cols) {
    return pick<S>(LAPACKE_dgesvd, LAPACKE_zgesvd)(
        LAPACK_COL_MAJOR, 'S', 'S', a.rows(), cols, a.data(), leading(a), result.values.data(),
        result.u.data(), leading(result.u), result.v.data(), leading(result.v), unconverged.data());
  });
}

template <Scalar S>
bool heevd(Matrix<S>& a, RealVector& values) {
  const CallScope scope;
  const auto routine = workspace_fits(3, a.rows()) ? pick<S>(LAPACKE_dsyevd, LAPACKE_zheevd)
                                                   : pick<S>(LAPACKE_dsyev, LAPACKE_zheev);
  return succeeded(
      routine(LAPACK_COL_MAJOR, 'V', 'L', a.rows(), a.data(), leading(a), values.data()), "heevd");
}

template <Scalar S>
Matrix<S> qr(Matrix<S>& a) {
  const CallScope scope;
  const Index k = std::min(a.rows(), a.cols());
  Vector<S> reflectors(k);
  const auto reflect = pick<S>(LAPACKE_dgeqrf, LAPACKE_zgeqrf);
  succeeded(reflect(LAPACK_COL_MAJOR, a.rows(), a.cols(), a.data(), leading(a), reflectors.data()),
            "geqrf");
  Matrix<S> r = a.topRows(k).template triangularView<Eigen::Upper>();
  a.conservativeResize(Eigen::NoChange, k);
  const auto expand = pick<S>(LAPACKE_dorgqr, LAPACKE_zungqr);
  succeeded(expand(LAPACK_COL_MAJOR, a.rows(), k, k, a.data(), leading(a), reflectors.data()),
            "ungqr");
  return r;
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE_BLAS(S)                   \
  template double dot(Index, const S*, const S*);  \
  template void axpy(Index, double, const S*, S*); \
  template void gemm(MutableView<S>, double, const View<S>&, Form, const View<S>&, Form, double);
#define IRLS_INSTANTIATE(S)                                        \
  IRLS_INSTANTIATE_BLAS(S)                                         \
  template void divide_by_adjoint(MutableView<S>, const View<S>&); \
  template bool potrf(MutableView<S>);                             \
  template void potrs(const View<S>&, MutableView<S>);             \
  template bool pbtrf(Matrix<S>&);                                 \
  template void pbtrs(const Matrix<S>&, MutableView<S>);           \
  template bool gesdd(Matrix<S>, Svd<S>&);                         \
  template bool gesvd(Matrix<S>, Svd<S>&);                         \
  template bool heevd(Matrix<S>&, RealVector&);                    \
  template Matrix<S> qr(Matrix<S>&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE_BLAS(float)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE_BLAS
#undef IRLS_INSTANTIATE

}  // namespace irls::lapack
