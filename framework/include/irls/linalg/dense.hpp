// Dense linear algebra on BLAS and LAPACK, spread over threads. Calling these instead of Eigen's
// products also keeps a plugin quick to compile.
#pragma once

#include "irls/linalg/matrix.hpp"
#include "irls/linalg/team.hpp"

namespace irls {

enum class Form { plain, adjoint };

/// The real inner product Re tr(a* b) of two matrices that have no gaps between their columns.
/// Like the products below, it takes double, Complex or float.
template <class S>
IRLS_API double inner(View<S> a, View<S> b);

/// y += alpha · x, for matrices that have no gaps between their columns.
template <class S>
IRLS_API void add_scaled(MutableView<S> y, double alpha, View<S> x);

/// c ← alpha · a b + beta · c, with each factor in the given form.
template <class S>
IRLS_API void multiply_into(MutableView<S> c, double alpha, View<S> a, Form a_form, View<S> b,
                            Form b_form, double beta);

template <class S>
Matrix<S> multiply(const View<S>& a, Form a_form, const View<S>& b, Form b_form) {
  Matrix<S> c(a_form == Form::plain ? a.rows() : a.cols(),
              b_form == Form::plain ? b.cols() : b.rows());
  multiply_into<S>(c, 1, a, a_form, b, b_form, 0);
  return c;
}

/// a b
template <class A, class B>
auto times(const A& a, const B& b) {
  return multiply<typename A::Scalar>(a, Form::plain, b, Form::plain);
}

/// a* b
template <class A, class B>
auto adjoint_times(const A& a, const B& b) {
  return multiply<typename A::Scalar>(a, Form::adjoint, b, Form::plain);
}

/// a b*
template <class A, class B>
auto times_adjoint(const A& a, const B& b) {
  return multiply<typename A::Scalar>(a, Form::plain, b, Form::adjoint);
}

/// c += a b
template <class C, class A, class B>
void add_times(C&& c, const A& a, const B& b) {
  multiply_into<typename A::Scalar>(c, 1, a, Form::plain, b, Form::plain, 1);
}

/// c += a b*
template <class C, class A, class B>
void add_times_adjoint(C&& c, const A& a, const B& b) {
  multiply_into<typename A::Scalar>(c, 1, a, Form::plain, b, Form::adjoint, 1);
}

/// Adds a* a to the lower triangle of `lower`, and to some of what is above it.
template <Scalar S>
IRLS_API void add_gram(MutableView<S> lower, View<S> a);

/// u diag(values) v*, with the values descending.
template <Scalar S>
struct Svd {
  Matrix<S> u;
  RealVector values;
  Matrix<S> v;

  /// Keeps the first `count` triplets.
  void truncate(Index count) {
    u.conservativeResize(Eigen::NoChange, count);
    values.conservativeResize(count);
    v.conservativeResize(Eigen::NoChange, count);
  }
};

/// The thin singular value decomposition. Throws Breakdown if LAPACK fails.
template <Scalar S>
IRLS_API Svd<S> svd(Matrix<S> a);

/// The same for a tall matrix whose rows are spread over a team, as those of u then are.
template <Scalar S>
IRLS_API Svd<S> svd(Matrix<S> a, const Team& team);

/// The thin singular value decomposition of left · right*, which is never formed.
template <Scalar S>
IRLS_API Svd<S> svd_of_product(Matrix<S> left, Matrix<S> right);

/// The eigenvalues of the Hermitian part of `a`, descending, with their vectors in u. v is empty.
template <Scalar S>
IRLS_API Svd<S> hermitian_eigen(const Matrix<S>& a);

/// Replaces `a` by the orthonormal factor Q of its thin QR decomposition, and returns R. With
/// `roughly`, the columns need only be orthogonal to about 1e-4, which saves half the work.
template <Scalar S>
IRLS_API Matrix<S> orthonormalise(Matrix<S>& a, bool roughly = false);

/// The same for a tall matrix whose rows are spread over a team.
template <Scalar S>
IRLS_API Matrix<S> orthonormalise(Matrix<S>& a, bool roughly, const Team& team);

/// Solves with a Hermitian positive semi-definite matrix, given by its lower triangle. Where
/// rounding or a null space stops the factorisation, the diagonal is raised just enough.
template <Scalar S>
class IRLS_API Cholesky {
 public:
  Cholesky() = default;
  explicit Cholesky(Matrix<S> lower);

  /// L⁻¹, where the matrix is L L*.
  Matrix<S> inverse_factor() const;

  double log_determinant() const { return 2 * factor_.diagonal().real().array().log().sum(); }

  void solve_in_place(MutableView<S> b) const;
  Matrix<S> solve(Matrix<S> b) const {
    solve_in_place(b);
    return b;
  }

 private:
  Matrix<S> factor_;
};

/// The b that minimises ‖F b − y‖² + b* diag(stiffness) b. By the Woodbury identity the system can
/// have a row for each unknown or for each sample; the smaller one is also the better conditioned.
template <Scalar S>
Matrix<S> ridge_solve(const Matrix<S>& f, const Matrix<S>& y, const RealVector& stiffness) {
  if (f.rows() >= f.cols()) {
    Matrix<S> gram = adjoint_times(f, f);
    gram.diagonal() += stiffness;
    return Cholesky<S>(std::move(gram)).solve(adjoint_times(f, y));
  }
  const Matrix<S> scaled = f * stiffness.cwiseInverse().asDiagonal();
  Matrix<S> kernel = times_adjoint(scaled, f);
  kernel.diagonal().array() += 1;
  return adjoint_times(scaled, Cholesky<S>(std::move(kernel)).solve(y));
}

}  // namespace irls
