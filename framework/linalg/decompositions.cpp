#include <limits>
#include <numeric>
#include <optional>

#include "irls/base/error.hpp"
#include "irls/base/parallel.hpp"
#include "irls/linalg/dense.hpp"
#include "linalg/lapack.hpp"

namespace irls {
namespace {

/// One round of Cholesky QR, which is all matrix products. Returns R and the squared sine of the
/// smallest angle between a column and the earlier ones; nothing, with `a` unchanged, if the
/// columns are too close to dependent.
template <Scalar S>
std::optional<std::pair<Matrix<S>, double>> cholesky_qr(Matrix<S>& a, const Team& team) {
  Matrix<S> lower = team.summed(adjoint_times(a, a));
  const RealVector squared_norms = lower.diagonal().real();
  if (!lapack::potrf<S>(lower)) return std::nullopt;
  const double independence = lower.diagonal().cwiseAbs2().cwiseQuotient(squared_norms).minCoeff();
  if (!(independence > 1e-10)) return std::nullopt;
  Matrix<S> inverse = Matrix<S>::Identity(a.cols(), a.cols());
  lapack::divide_by_adjoint<S>(inverse, lower);
  a = times(a, inverse);
  return std::pair{Matrix<S>(lower.adjoint().template triangularView<Eigen::Upper>()),
                   independence};
}

/// Householder QR. Over a team it is that of each process's rows, and then of their stacked Rs.
template <Scalar S>
Matrix<S> householder_qr(Matrix<S>& a, const Team& team) {
  const Index width = a.cols();
  Matrix<S> own_r = lapack::qr(a);
  if (team.is_alone()) return own_r;
  std::vector<Index> heights = team.exchange(std::vector<Index>(team.size(), own_r.rows()));
  const Index top = std::reduce(heights.begin(), heights.begin() + team.index());
  Matrix<S> stack = Matrix<S>::Zero(std::reduce(heights.begin(), heights.end()), width);
  stack.middleRows(top, own_r.rows()) = own_r;
  stack = team.summed(std::move(stack));
  Matrix<S> r = lapack::qr(stack);
  a = times(a, stack.middleRows(top, own_r.rows()));
  return r;
}

/// The SVD through that of the triangular factor.
template <Scalar S>
Svd<S> svd_of_tall(Matrix<S> a, const Team& team) {
  Svd<S> result = svd<S>(orthonormalise(a, false, team));
  result.u = times(a, result.u);
  return result;
}

/// Blocked Cholesky factorisation, with the trailing updates in parallel.
template <Scalar S>
bool factorise(Matrix<S>& a) {
  constexpr Index block = 128;
  const Index n = a.rows();
  for (Index k = 0; k < n; k += block) {
    const Index width = std::min(block, n - k);
    const Index next = k + width;
    if (!lapack::potrf<S>(a.block(k, k, width, width))) return false;
    parallel_for(n - next, block, [&](Index begin, Index end) {
      lapack::divide_by_adjoint<S>(a.block(next + begin, k, end - begin, width),
                                   a.block(k, k, width, width));
    });
    parallel_for(n - next, block, [&](Index begin, Index end) {
      const Index j = next + begin;
      lapack::gemm<S>(a.block(j, j, n - j, end - begin), -1, a.block(j, k, n - j, width),
                      Form::plain, a.block(j, k, end - begin, width), Form::adjoint, 1);
    });
  }
  return a.diagonal().allFinite();
}

}  // namespace

template <Scalar S>
Matrix<S> orthonormalise(Matrix<S>& a, bool roughly) {
  return orthonormalise(a, roughly, {});
}

template <Scalar S>
Matrix<S> orthonormalise(Matrix<S>& a, bool roughly, const Team& team) {
  if (a.cols() == 0) return {};
  Matrix<S> r = Matrix<S>::Identity(a.cols(), a.cols());
  // A round loses orthogonality with the square of the condition number, so it is repeated until
  // it starts from columns that are nearly orthogonal.
  for (int round = 0; round < 3 && (!team.is_alone() || a.rows() >= a.cols()); ++round) {
    const auto factor = cholesky_qr(a, team);
    if (!factor) break;
    r = times(factor->first, r);
    if (roughly || factor->second > 1 - 0.5 / a.cols()) return r;
  }
  return times(householder_qr(a, team), r);
}

template <Scalar S>
Svd<S> svd(Matrix<S> a) {
  const Index k = std::min(a.rows(), a.cols());
  if (k == 0) return {Matrix<S>(a.rows(), 0), RealVector(), Matrix<S>(a.cols(), 0)};
  if (a.cols() > 2 * a.rows()) {
    Svd<S> flipped = svd<S>(a.adjoint());
    std::swap(flipped.u, flipped.v);
    return flipped;
  }
  if (a.rows() > 2 * a.cols()) return svd_of_tall(std::move(a), {});
  Svd<S> result{Matrix<S>(a.rows(), k), RealVector(k), Matrix<S>(k, a.cols())};
  if (!a.allFinite() || (!lapack::gesdd(a, result) && !lapack::gesvd(a, result))) {
    throw Breakdown("a singular value decomposition failed");
  }
  result.v = Matrix<S>(result.v.adjoint());
  return result;
}

template <Scalar S>
Svd<S> svd(Matrix<S> a, const Team& team) {
  return team.is_alone() ? svd(std::move(a)) : svd_of_tall(std::move(a), team);
}

template <Scalar S>
Svd<S> svd_of_product(Matrix<S> left, Matrix<S> right) {
  const Matrix<S> left_r = orthonormalise(left);
  const Matrix<S> right_r = orthonormalise(right);
  const Svd<S> core = svd<S>(times_adjoint(left_r, right_r));
  return {times(left, core.u), core.values, times(right, core.v)};
}

template <Scalar S>
Svd<S> hermitian_eigen(const Matrix<S>& a) {
  Matrix<S> vectors = (a + a.adjoint()) / 2;
  RealVector values(a.rows());
  if (!lapack::heevd(vectors, values)) throw Breakdown("an eigendecomposition failed");
  return {vectors.rowwise().reverse(), values.reverse()};
}

template <Scalar S>
Cholesky<S>::Cholesky(Matrix<S> lower) : factor_(lower) {
  // Rounding errors are relative to each diagonal entry, and so is the remedy.
  const RealVector diagonal = lower.diagonal().real();
  double lift = std::numeric_limits<double>::epsilon();
  while (!factorise(factor_)) {
    lift *= 10;
    if (lift > 1e-3) throw Breakdown("a matrix that should be positive definite is not");
    factor_ = lower;
    for (Index i = 0; i < diagonal.size(); ++i) {
      factor_(i, i) = diagonal(i) == 0 ? 1 : diagonal(i) * (1 + lift);
    }
  }
}

template <Scalar S>
void Cholesky<S>::solve_in_place(MutableView<S> b) const {
  if (b.rows() == 0) return;
  parallel_for(
      b.cols(), std::max<Index>(64, grain_for(2.0 * factor_.size())),
      [&](Index begin, Index end) { lapack::potrs<S>(factor_, b.middleCols(begin, end - begin)); });
}

template <Scalar S>
Matrix<S> Cholesky<S>::inverse_factor() const {
  Matrix<S> inverse = Matrix<S>::Identity(factor_.rows(), factor_.rows());
  lapack::divide_by_adjoint<S>(inverse, factor_);
  return inverse.adjoint();
}

template Matrix<double> orthonormalise(Matrix<double>&, bool);
template Matrix<Complex> orthonormalise(Matrix<Complex>&, bool);
template Matrix<double> orthonormalise(Matrix<double>&, bool, const Team&);
template Matrix<Complex> orthonormalise(Matrix<Complex>&, bool, const Team&);
template Svd<double> svd(Matrix<double>, const Team&);
template Svd<Complex> svd(Matrix<Complex>, const Team&);
template Svd<double> svd(Matrix<double>);
template Svd<Complex> svd(Matrix<Complex>);
template Svd<double> svd_of_product(Matrix<double>, Matrix<double>);
template Svd<Complex> svd_of_product(Matrix<Complex>, Matrix<Complex>);
template Svd<double> hermitian_eigen(const RealMatrix&);
template Svd<Complex> hermitian_eigen(const Matrix<Complex>&);
template class Cholesky<double>;
template class Cholesky<Complex>;

}  // namespace irls
